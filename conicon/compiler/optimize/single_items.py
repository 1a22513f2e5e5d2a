"""Scalar replacement, of a list of one item that never escapes.

`advance(2)` and `probe(2)` give such a list. If all the locals that it reaches hold nothing else,
and are only subscripted, they can hold the item itself.

x = advance(2, s, &null) else L1          x = advance_one(s) else L1
%1 = subscript(x, 1) else L2        =>    %1 = x
"""

from collections import defaultdict

from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import Constant, Instruction, Local, Move, Op, Operand, Routine
from conicon.runtime.operators import elements
from conicon.stdlib import stream_scanning, stream_steps

_FOR_ONE_ITEM = {
    stream_scanning.advance: stream_steps.advance_one,
    stream_scanning.probe: stream_steps.probe_one,
}


def read_single_items(routine: Routine) -> None:
    if not routine.applies(*_FOR_ONE_ITEM):
        return
    holders = _holders(routine)
    for block in routine.blocks:
        for index, op in enumerate(block.instructions):
            if type(op) is Op and op.target in holders and _reads_one_item(op):
                op.function, op.builtin = _FOR_ONE_ITEM[op.function], None
                op.operands = op.operands[1:2]
            elif _takes_only_item(op) and op.operands[0] in holders:
                block.instructions[index] = Move(op.target, op.operands[:1], op.position)


def _holders(routine: Routine) -> set[Operand]:
    """The locals that can hold an item in place of its list."""
    liveness = Liveness(routine)
    at_entry = liveness.live_in[routine.blocks[0]]
    unfit: list[Operand | None] = [each for each, bit in liveness.bits.items() if bit & at_entry]
    unfit += routine.parameters + routine.shown
    partners: dict[Operand | None, list[Operand | None]] = defaultdict(list)
    for block in routine.blocks:
        unfit += block.terminator.operands
        for each in block.instructions:
            if type(each) is Move and type(each.target) is type(each.operands[0]) is Local:
                partners[each.target].append(each.operands[0])
                partners[each.operands[0]].append(each.target)
            else:
                unfit += () if _takes_only_item(each) else each.operands
                unfit += () if _reads_one_item(each) else (each.target,)
    for local in unfit:
        unfit += partners.pop(local, ())
    holders: set[Operand] = {*liveness.bits}
    return holders.difference(unfit)


def _takes_only_item(op: Instruction) -> bool:
    is_subscript = type(op) is Op and op.function is elements.subscript
    return is_subscript and (_is(op.operands[1], 1) or _is(op.operands[1], -1))


def _reads_one_item(op: Instruction) -> bool:
    if not isinstance(op, Op) or op.function not in _FOR_ONE_ITEM:
        return False
    return _is(op.operands[0], 2) and _is(op.operands[2], None)


def _is(operand: Operand, value: int | None) -> bool:
    return (
        isinstance(operand, Constant)
        and type(operand.value) is type(value)
        and operand.value == value
    )
