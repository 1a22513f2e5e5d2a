"""A guarded fast path, for reading a word from a stream.

Tries `skipto(c)` and then `advance(many(c))` as one step, for a word that has all arrived.

                                          %1 = take_word(c, s) else L3;  jump L4
%0 = stream_to_skip(s, c)                 L3: %0 = stream_to_skip(s, c)
skip(c, %0) else L1                 =>        skip(c, %0) else L1
%1 = advance_many(c, s) else L2               %1 = advance_many(c, s) else L2
                                          L4:
"""

from conicon.compiler.fastpaths import primitives, streams
from conicon.compiler.ir.flow import Liveness, reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Instruction,
    Jump,
    Local,
    Op,
    Operand,
    Routine,
)
from conicon.stdlib import stream_steps

_STEPS = [stream_steps.stream_to_skip, stream_steps.skip, stream_steps.advance_many]
_BETWEEN_STEPS = (primitives.yield_if_outranked, primitives.claim)


def shorten_stream_words(routine: Routine) -> None:
    if not routine.applies(stream_steps.skip):
        return
    liveness = Liveness(routine)
    for block in routine.blocks:
        live_after = dict(liveness.backwards(block))
        ops = [each for each in block.instructions if _function(each) not in _BETWEEN_STEPS]
        for check, skip, advance in reversed([*zip(ops, ops[1:], ops[2:], strict=False)]):
            if [*map(_function, (check, skip, advance))] == _STEPS and _agree(check, skip, advance):
                assert type(check.target) is Local
                if not live_after[advance] & liveness.bit(check.target):
                    _add_short_cut(block, check, advance)
    routine.blocks = reverse_postorder(routine.blocks[0])


def _function(instruction: Instruction) -> object:
    return instruction.function if isinstance(instruction, Op) else None


def _agree(check: Instruction, skip: Instruction, advance: Instruction) -> bool:
    is_one_stream = skip.operands[1] is check.target and advance.operands[1] is check.operands[0]
    return is_one_stream and _value(skip.operands[0]) == _value(advance.operands[0])


def _value(operand: Operand) -> object:
    return (type(operand.value), operand.value) if isinstance(operand, Constant) else operand


def _add_short_cut(block: Block, first: Instruction, last: Instruction) -> None:
    assert isinstance(last, Op)
    start, stop = block.instructions.index(first), block.instructions.index(last) + 1
    general, rest = Block(block.instructions[start:stop]), Block(block.instructions[stop:])
    at = last.position
    rest.terminator = block.terminator
    block.terminator, general.terminator = Jump([], [rest], at), Jump([], [rest], at)
    block.instructions[start:] = [
        Op(
            last.target,
            [*last.operands],
            at,
            general,
            kinds=last.kinds,
            function=streams.take_word,
            proved=last.proved,
        )
    ]
