"""Constant propagation.

Replaces a temporary that only ever holds one constant.

%0 = 10
first_count(i, %0, 1)    =>    first_count(i, 10, 1)
"""

from conicon.compiler.ir.graph import Constant, Local, Move, Operand, Routine


def propagate_constants(routine: Routine) -> None:
    """A temporary is always set before it is used, so its only source is its value."""
    sources: dict[Operand, Operand | None] = {}
    for instruction in routine.instructions():
        target = instruction.target
        if type(target) is Local and not target.name:
            is_sole_move = type(instruction) is Move and target not in sources
            sources[target] = instruction.operands[0] if is_sole_move else None
    constants: dict[Operand, Operand] = {}
    for temporary, source in sources.items():
        source = constants.get(source) if type(source) is Local else source
        if type(source) is Constant:
            constants[temporary] = source
    if constants:
        for block in routine.blocks:
            for user in block.contents():
                for operand in user.operands:
                    if type(operand) is Local and operand in constants:
                        user.operands = [constants.get(each, each) for each in user.operands]
                        break
