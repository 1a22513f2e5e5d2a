"""Scalar replacement, of cells that nothing else can reach.

Lowering puts a local in a cell if any path needs it as an object, as a dynamic call that might be
of `name` does. Inference often removes every such path.

x = make_cell(x, "x")
set_cell(x, 1)            =>    x = 1
%0 = cell_value(x)              %0 = x
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import FOUND_BY_NAME
from conicon.compiler.ir.graph import Instruction, Local, Move, Op, Operand, Routine

_OWN_OPERATIONS = (primitives.make_cell, primitives.cell_value, primitives.set_cell)


def remove_private_cells(routine: Routine) -> None:
    private: set[Operand] = {
        op.operands[0]
        for op in routine.blocks[0].instructions
        if type(op) is Op and op.function is primitives.make_cell and FOUND_BY_NAME not in op.proved
    }
    if not private:
        return
    for block in routine.blocks:
        for user in block.contents():
            is_own = type(user) is Op and user.function in _OWN_OPERATIONS
            private.difference_update(user.operands[is_own:])
    for block in routine.blocks:
        block.instructions = [new for old in block.instructions for new in _without(private, old)]


def _without(cells: set[Operand], op: Instruction) -> list[Instruction]:
    if type(op) is not Op or op.function not in _OWN_OPERATIONS or op.operands[0] not in cells:
        return [op]
    local = op.operands[0]
    assert isinstance(local, Local)
    if op.function is primitives.set_cell:
        return [Move(local, op.operands[1:], op.position)]
    if op.function is primitives.cell_value and op.target is not None:
        return [Move(op.target, [local], op.position)]
    return []
