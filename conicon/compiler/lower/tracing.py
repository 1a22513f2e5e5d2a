"""The hooks of &trace and &level, for programs that use those.

Most procedures are *quiet*: nothing that they run can use either keyword. If &trace is 0 when one
is called or resumed, it stays 0 until control leaves again, and nothing can see the level
meanwhile. So a quiet procedure reads &trace once, and skips its hooks if it is 0.
"""

from collections.abc import Callable

from conicon.compiler.analysis.effects import SEES_TRACING
from conicon.compiler.ir.graph import Block, Constant, Function, Operand
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.places import Place
from conicon.runtime.operators import arithmetic
from conicon.runtime.reporting import tracing
from conicon.stdlib import introspection


def is_traced(context: Context) -> bool:
    return context.program.traced and context.routine.role == "procedure"


def _is_quiet(context: Context) -> bool:
    program = context.program
    if program.concurrent or program.meets_python or program.is_piece:
        return False
    return not context.effects.summaries[context.procedure].writes & SEES_TRACING


def enter(context: Context, hook: Function) -> None:
    """The procedure has been called or resumed."""
    if not is_traced(context):
        return
    if _is_quiet(context):
        context.op(introspection.trace_remaining, target=context.trace_at_entry)
        _choose(context, context.trace_at_entry, lambda: context.op(hook), lambda: None)
    else:
        context.op(hook)


def leave(context: Context, verb: str, result: Place | None = None) -> None:
    """A trace says whether a result is a variable, so only a trace needs it as an object."""
    if not is_traced(context):
        return

    def traced() -> None:
        results = [result.box(context, leaving=True)] if result else []
        context.op(tracing.left, Constant(verb), *results)

    def counted() -> None:
        context.op(tracing.left, Constant(verb))

    if _is_quiet(context):
        _choose(context, context.trace_at_entry, traced, lambda: None)
    elif result:
        _choose(context, context.op(introspection.trace_remaining), traced, counted)
    else:
        counted()


def _choose(
    context: Context, trace: Operand, if_on: Callable[[], object], if_off: Callable[[], object]
) -> None:
    on, done = Block(), Block()
    context.op(arithmetic.equal, trace, Constant(0), fail=on)
    if_off()
    with context.aside(on, done):
        if_on()
    context.enter(done)
