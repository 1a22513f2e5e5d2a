"""Allocation removal, for `advance(2)[1]` and `probe(2)[1]`.

Reads one item of a stream without making a list of it.

%0 = advance(2, s, &null) else L1
%1 = subscript(%0, 1) else L2       =>    %0 = advance_one(s) else L1;  %1 = %0
"""

from conicon.compiler.ir.flow import use_counts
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
    reads = {each.target: each for each in routine.instructions() if _reads_one_item(each)}
    uses = use_counts(routine)
    for block in routine.blocks:
        for index, op in enumerate(block.instructions):
            if isinstance(op, Op) and op.function is elements.subscript and _is(op.operands[1], 1):
                items = op.operands[0]
                if type(items) is Local and not items.name and uses[items] == 1 and items in reads:
                    read = reads[items]
                    assert isinstance(read, Op)
                    read.function, read.builtin = _FOR_ONE_ITEM[read.function], None
                    read.operands = read.operands[1:2]
                    block.instructions[index] = Move(op.target, [items], op.position)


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
