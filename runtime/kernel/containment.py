"""Ending one process, and not the program, at a run-time error."""

from __future__ import annotations

from conicon.runtime.kernel import killing
from conicon.runtime.kernel.process import Process
from conicon.runtime.streams.device import standard_error
from conicon.runtime.values.records import Record, declare_record

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

FAULT = declare_record("fault", ("number", "text", "value", "file", "line"))


class Containment:
    """What ends a contained process at an error, and then remembers that error."""

    __slots__ = ("fault",)

    def __init__(self) -> None:
        self.fault: Record | None = None

    def end(self, process: Process, error: Exception) -> None:
        """`process` is the running one, or has it among its arms. This raises Killed."""
        from conicon.runtime.reporting.report import summarise

        number, text, file, line, report = summarise(error)
        offending = getattr(error, "offending", ())
        self.fault = FAULT.construct(number, text, offending[0] if offending else None, file, line)
        try:
            standard_error.write(f"{report}{process.image()} has ended, and the program goes on\n")
        except Exception:  # a closed &errout must not end the program after all
            pass
        killing.kill(process)
