"""Constant folding, for csets.

Works out a cset that is made of constants.

%0 = union(&letters, '_')    =>    %0 = 'ABC…Z_abc…z'
"""

from conicon.compiler.ir.graph import Constant, Function, Instruction, Move, Op, Routine
from conicon.compiler.optimize.constants import propagate_constants
from conicon.runtime.operators import sequences
from conicon.runtime.values.csets import Cset
from conicon.stdlib import conversions

_FOLDED: set[Function] = {
    sequences.union,
    sequences.intersection,
    sequences.difference,
    sequences.complement,
    conversions.cset,
}


def fold_csets(routine: Routine) -> None:
    while routine.applies(*_FOLDED) and any(map(_is_constant, routine.instructions())):
        for block in routine.blocks:
            block.instructions = [*map(_folded, block.instructions)]
        propagate_constants(routine)


def _is_constant(op: Instruction) -> bool:
    if not isinstance(op, Op) or op.function not in _FOLDED:
        return False
    return all(type(getattr(each, "value", None)) in (Cset, str) for each in op.operands)


def _folded(op: Instruction) -> Instruction:
    if not (isinstance(op, Op) and _is_constant(op)):
        return op
    result = op.function(*[each.value for each in op.operands if isinstance(each, Constant)])
    return Move(op.target, [Constant(result)], op.position)
