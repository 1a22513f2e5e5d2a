"""Fast paths of the hooks for &trace and &level, while &trace is 0."""

from typing import Any

from conicon.inline.forms import SLOW, form
from conicon.runtime import tracing
from conicon.runtime.tracing import trace


@form(tracing.called, change=1)
@form(tracing.resumed, change=1)
@form(tracing.left, change=-1)
def _change_level(*operands: Any, change: int) -> Any:
    if trace.remaining != 0:
        return SLOW
    trace.level += change
    return None
