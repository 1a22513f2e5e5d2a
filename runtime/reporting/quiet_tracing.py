"""The hooks of `tracing` for a quiet procedure: see `optimize/quiet_procedures.py`.

It counts towards &level only if &trace was not 0 when it was last called or resumed.
"""

from __future__ import annotations

from conicon.runtime.reporting import tracing
from conicon.runtime.reporting.tracing import trace
from conicon.runtime.values.base import Value


def called() -> int | None:
    """Gives None unless the call is counted."""
    if trace.remaining == 0:
        return None
    tracing.called()
    return 1


def resumed() -> int | None:
    if trace.remaining == 0:
        return None
    tracing.resumed()
    return 1


def left(counted: int | None, verb: str, *result: Value) -> None:
    if counted is not None:
        tracing.left(verb, *result)
