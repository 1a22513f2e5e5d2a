"""How a routine ends or suspends: `return`, `suspend` and `fail`."""

from collections.abc import Callable

from conicon.compiler.analysis.effects import KEYWORDS, SUSPENDS, USED
from conicon.compiler.ir.graph import Block, Constant, Function, Operand, Yield
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.environments import SHARED_STRING, OpenScan
from conicon.compiler.lower.places import GlobalPlace, LocalPlace, Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.declare import REFERS
from conicon.runtime.operators import arithmetic
from conicon.runtime.reporting import tracing
from conicon.runtime.values.base import FAIL
from conicon.stdlib.introspection import trace_remaining


def _demand(context: Context) -> int:
    in_scan = bool(context.scans) or context.environment is not SHARED_STRING
    return USED | KEYWORDS * in_scan | REFERS * (context.gives_variables or _is_traced(context))


def _result(context: Context, place: Place, verb: str, leave: Callable[[], None]) -> Operand:
    """Leaves the open scans and dereferences a result.

    So a result of &pos is the caller's. A trace shows the result before the scans are left.
    """
    if _is_traced(context):
        _trace_result(context, verb, place)
    leave()
    inner, context.environment = context.environment, SHARED_STRING
    if context.gives_variables:
        result = place.box(context, leaving=True)
    else:
        result = place.load(context, KEYWORDS)
    context.environment = inner
    return result


def _is_traced(context: Context) -> bool:
    return context.program.traced and context.routine.role == "procedure"


def _trace(context: Context, hook: Function, *operands: Operand) -> None:
    if _is_traced(context):
        context.op(hook, *operands)


def _trace_result(context: Context, verb: str, place: Place) -> None:
    """A trace says whether a result is a variable. One is made only if the trace will show it."""
    if isinstance(place, Value | LocalPlace | GlobalPlace):  # for which there is nothing to make
        context.op(tracing.left, Constant(verb), place.box(context, leaving=True))
        return
    shown, done = Block(), Block()
    context.op(arithmetic.equal, context.op(trace_remaining), Constant(0), fail=shown)
    context.op(tracing.left, Constant(verb))
    with context.aside(shown, done):
        context.op(tracing.left, Constant(verb), place.box(context, leaving=True))
    context.enter(done)


@lowers(tree.Return)
def return_(context: Context, node: tree.Return, demand: int) -> Place:
    failed = Block()
    with context.bound(node.value, failed):
        return_place(context, node, context.evaluate(node.value, _demand(context)))
    context.block = failed
    return fail(context, node, demand)


def return_place(context: Context, node: tree.Return, place: Place) -> None:
    result = _result(context, place, "returned", lambda: context.leave_scans(0))
    if context.escapes:
        context.escape(node, result)
    elif context.routine.generates:
        context.release(context.held)
        context.emit(Yield(None, [result], context.position))
        context.finish()
    else:
        context.finish(result)


@lowers(tree.Fail)
def fail(context: Context, node: tree.Node, demand: int) -> Place:
    context.leave_scans(0)
    _trace(context, tracing.left, Constant("failed"))
    if context.escapes:
        context.escape(next(each for each in context.escapes if isinstance(each, tree.Fail)))
    else:
        context.finish(*() if context.routine.generates else (Constant(FAIL),))
    return Value(NULL)


def suspend(context: Context, node: tree.Node) -> None:
    """Hand over a result of `node`, and go on from here when resumed."""
    context.bounded_writes |= SUSPENDS
    place = context.evaluate(node, _demand(context))
    outermost = context.scans[:1]
    result = _result(context, place, "suspended", lambda: _pause(context, outermost))
    context.emit(Yield(None, [result], context.position))
    _trace(context, tracing.resumed)
    for scan in outermost:
        scan.resume(context)


def _pause(context: Context, scans: list[OpenScan]) -> None:
    for scan in scans:
        scan.pause(context)
