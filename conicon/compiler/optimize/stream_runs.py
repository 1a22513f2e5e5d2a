"""Operation fusion, for a run of characters in a stream.

Makes one operation of `advance(many(c))`, which stream scanning spends most of its time in.

%0 = after_many(c, s, 1) else L1
%1 = advance(%0, s, &null) else L1    =>    %1 = advance_many(c, s) else L1
"""

from itertools import pairwise

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import use_counts
from conicon.compiler.ir.graph import Instruction, Op, Routine
from conicon.stdlib import stream_scanning, stream_steps


def fuse_stream_runs(routine: Routine) -> None:
    if not routine.applies(stream_steps.after_many):
        return
    uses = use_counts(routine)
    for block in routine.blocks:
        # The check for a higher priority between the two operations can be dropped.
        ops = [
            each for each in block.instructions if not _calls(each, primitives.yield_if_outranked)
        ]
        for many, advance in pairwise(ops):
            if _calls(many, stream_steps.after_many) and _calls(advance, stream_scanning.advance):
                assert isinstance(advance, Op)
                if _belong_together(many, advance) and uses[advance.operands[0]] == 1:
                    advance.function, advance.builtin = stream_steps.advance_many, None
                    advance.operands, advance.kinds = many.operands[:2], many.operand_kinds()[:2]
                    advance.position = many.position
                    del block.instructions[
                        block.instructions.index(many) : block.instructions.index(advance)
                    ]


def _calls(instruction: Instruction, function: object) -> bool:
    return isinstance(instruction, Op) and instruction.function is function


def _belong_together(many: Instruction, advance: Op) -> bool:
    position, stream, _ = advance.operands
    is_temporary = position is many.target and not getattr(position, "name", "")
    same_stream = stream is many.operands[1] and advance.operand_kinds()[1:] == [
        kinds.STREAM,
        kinds.NULL,
    ]
    return is_temporary and same_stream and many.fail is advance.fail
