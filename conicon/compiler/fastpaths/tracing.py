"""Fast paths of the hooks for &trace and &level, while &trace is 0."""

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, fast_path
from conicon.runtime.reporting import quiet_tracing, tracing
from conicon.runtime.reporting.tracing import trace
from conicon.stdlib import introspection


@fast_path(tracing.called, change=1)
@fast_path(tracing.resumed, change=1)
@fast_path(tracing.left, change=-1)
def _change_level(*operands: Any, change: int) -> Any:
    if trace.remaining != 0:
        return SLOW
    trace.level += change
    return None


@fast_path(quiet_tracing.called)
@fast_path(quiet_tracing.resumed)
def _enter_quietly() -> Any:
    if trace.remaining != 0:
        return SLOW
    return None


@fast_path(quiet_tracing.left)
def _leave_quietly(counted: Any, *shown: Any) -> Any:
    if counted is not None:
        return SLOW
    return None


@fast_path(introspection.trace_remaining)
def _trace_remaining() -> Any:
    return trace.remaining
