"""A guarded fast path, for reading a word from a stream.

After `skipto(c)`, the focus is at a member of c, so `advance(many(c))` cannot fail. Where the word
has all arrived, the three are tried as one step.

                                          %2 = take_word(c, s) else L3;  jump L4
%0 = stream_to_skip(s, c)                 L3: %0 = stream_to_skip(s, c)
skip(c, %0) else L1                 =>        skip(c, %0) else L1
%1 = after_many(c, s, 1) else L2              %1 = after_many(c, s, 1) else L2
%2 = advance(%1, s, &null) else L2            %2 = advance(%1, s, &null) else L2
                                          L4:
"""

from conicon.compiler.fastpaths import primitives, streams
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import Liveness, reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Instruction,
    Jump,
    Op,
    Operand,
    Routine,
)
from conicon.stdlib import stream_scanning, stream_steps

_STEPS = [
    stream_steps.stream_to_skip,
    stream_steps.skip,
    stream_steps.after_many,
    stream_scanning.advance,
]
_BETWEEN_STEPS = (primitives.yield_if_outranked, primitives.claim)


def shorten_stream_words(routine: Routine) -> None:
    if not routine.applies(stream_steps.skip):
        return
    liveness = Liveness(routine)
    for block in routine.blocks:
        live_after = dict(liveness.backwards(block))
        ops = [each for each in block.instructions if _function(each) not in _BETWEEN_STEPS]
        for steps in reversed([*zip(ops, ops[1:], ops[2:], ops[3:], strict=False)]):
            if [*map(_function, steps)] == _STEPS and _agree(*steps):
                check, _, many, advance = steps
                skipped = {check.target, many.target} - {advance.target}
                if not live_after[advance] & liveness.mask([each for each in skipped if each]):
                    _add_short_cut(block, check, many, advance)
    routine.blocks = reverse_postorder(routine.blocks[0])


def _function(instruction: Instruction) -> object:
    return instruction.function if isinstance(instruction, Op) else None


def _agree(check: Instruction, skip: Instruction, many: Instruction, advance: Instruction) -> bool:
    stream = check.operands[0]
    is_one_stream = skip.operands[1] is check.target and many.operands[1] is stream
    moves_past = advance.operands[:2] == [many.target, stream]
    is_plain = advance.operand_kinds()[1:] == [kinds.STREAM, kinds.NULL]
    is_one_cset = _value(skip.operands[0]) == _value(many.operands[0])
    return is_one_stream and moves_past and is_plain and is_one_cset


def _value(operand: Operand) -> object:
    return (type(operand.value), operand.value) if isinstance(operand, Constant) else operand


def _add_short_cut(block: Block, first: Instruction, many: Instruction, last: Instruction) -> None:
    assert isinstance(last, Op)
    start, stop = block.instructions.index(first), block.instructions.index(last) + 1
    general, rest = Block(block.instructions[start:stop]), Block(block.instructions[stop:])
    at = last.position
    rest.terminator = block.terminator
    block.terminator, general.terminator = Jump([], [rest], at), Jump([], [rest], at)
    block.instructions[start:] = [
        Op(
            last.target,
            many.operands[:2],
            at,
            general,
            kinds=many.operand_kinds()[:2],
            function=streams.take_word,
            proved=last.proved,
        )
    ]
