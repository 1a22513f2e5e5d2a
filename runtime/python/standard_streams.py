"""The standard streams of a hosted program, which shares them with the Python code around it."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from conicon.runtime.errors import IconError
from conicon.runtime.python.foreign import (
    attempt,
)
from conicon.runtime.python.streams import Writer
from conicon.runtime.streams import output
from conicon.runtime.streams.device import STANDARD, Device, standard_error, standard_input
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    pass

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class _Console:
    at_line_start = True  # whether the last thing written ended its line


console = _Console()


class _HostStream(Device):
    """&output and &errout go through sys.stdout and sys.stderr. None of the three can be closed."""

    __slots__ = ()

    def write(self, items: Sequence[Value]) -> bool:
        if self is standard_input:
            raise IconError(213, self)
        file = sys.stderr if self is standard_error else sys.stdout
        if self is standard_error:
            output.drain_all()
        if file is not None and items:
            assert isinstance(items, str)
            attempt(_writers[self].write, file, items)
            if getattr(file, "line_buffering", False):
                attempt(file.flush)
            console.at_line_start = items.endswith("\n")
        return True

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        return len(items) if self.write(items) else FAIL

    def flush(self) -> None:
        output.drain_all()

    def close(self) -> None:
        self.flush()

    def forbid_reading(self) -> None:
        pass


_writers = {stream: Writer() for stream in STANDARD}


def share_standard_streams() -> None:
    """Send &output and &errout through Python's own files from now on."""
    for stream in STANDARD:
        if stream.output is not None:
            stream.output.forget()
        stream.__class__, stream.output = _HostStream, None
