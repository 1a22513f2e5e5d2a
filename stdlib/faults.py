"""Errors in one process."""

from __future__ import annotations

from conicon.runtime.declare import CONICON, builtin
from conicon.runtime.kernel.containment import Containment
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.values.base import FAIL, Fail, Value


@builtin(only=CONICON)
def contain(p: Process) -> Process:
    """From now on, a run-time error in p or its arms is reported and ends p alone. Gives p."""
    if p.containment is None and p is not kernel.main:
        p.containment = Containment()
    return p


@builtin(only=CONICON)
def fault(p: Process) -> Value | Fail:
    """The error that ended a contained process: a record with number, text, value, file, line."""
    return (p.containment and p.containment.fault) or FAIL
