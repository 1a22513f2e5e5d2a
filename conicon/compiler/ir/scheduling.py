"""Which instructions let another process run, and which of them must follow a claim.

`conicon.runtime.kernel.claims` says what a claim is for.
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Call, Constant, Instruction, Next, Op, Yield
from conicon.runtime.declare import BLOCKS
from conicon.runtime.kernel import deadlines, processes
from conicon.stdlib import invocation, stream_steps

_DYNAMIC_CALLS = (
    invocation.invoke,
    invocation.spread,
    invocation.call_with_variables,
    deadlines.run_within,
)
_WRITERS = ("write", "writes", "cwrite")


def is_call(each: Instruction) -> bool:
    return isinstance(each, Call) or (isinstance(each, Op) and each.function in _DYNAMIC_CALLS)


def is_claim(each: Instruction) -> bool:
    return isinstance(each, Op) and each.function is primitives.claim


def ages_claim(each: Instruction) -> bool:
    """Whether it may reach a preemption point, where an earlier claim can lapse."""
    is_point = isinstance(each, Op) and each.function is primitives.preemption_point
    return is_point or isinstance(each, Next | Yield) or is_call(each)


def needs_claim(each: Instruction) -> bool:
    """Whether it may take an item from another process, or hand one over."""
    if not isinstance(each, Op):
        return False
    if each.builtin is None:
        is_step = each.function.__module__ == stream_steps.__name__
        return is_step or each.function is processes.take_result or is_call(each)
    if each.builtin.name in _WRITERS:
        # Without a stream, it writes to &output, which never makes a second try necessary.
        return bool(each.operands) and not isinstance(each.operands[0], Constant)
    return bool(each.builtin.effects & BLOCKS)
