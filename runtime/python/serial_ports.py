"""A stream on a port that Python code has opened with pyserial.

A port's `read` gives nothing when its timeout passes, and without one it waits for the whole count.
So the stream asks only for what has arrived, and does its waiting in the kernel.
"""

from __future__ import annotations

import os
from collections.abc import Sequence

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.foreign import attempt
from conicon.runtime.python.streams import PythonStream
from conicon.runtime.streams.descriptors import is_ready
from conicon.runtime.streams.output import UNBUFFERED, Output
from conicon.runtime.values.base import Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLLING_PERIOD = 2 * MILLISECOND  # for a port with no descriptor, such as loop://


class SerialPortStream(PythonStream):
    __slots__ = ("output",)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        # The usual port's own `write` only sends to its descriptor, and would block the program.
        is_usual = type(source).write.__module__ == "serial.serialposix" and self.descriptor >= 0
        is_direct = is_usual and not os.get_blocking(self.descriptor)
        self.output = Output(self.descriptor, False, UNBUFFERED) if is_direct else None

    def take(self, waits: bool) -> bytes | None:
        port = self.source
        if not port.is_open:
            return b""
        try:
            # A descriptor that is ready with nothing waiting has hung up, as `read` will say.
            count = port.in_waiting or (
                self.descriptor >= 0 and is_ready(self.descriptor, READABLE)
            )
            return (bytes(port.read(int(count))) or None) if count else None
        except OSError:  # pyserial's own exceptions are among these
            return b""

    def wait_for_input(self) -> None:
        if self.descriptor >= 0:
            super().wait_for_input()
        else:
            kernel.sleep(_POLLING_PERIOD)

    def write(self, items: Sequence[Value]) -> bool:
        assert isinstance(items, str)
        if not self.source.is_open:
            raise IconError(213, self, detail="the port is closed")
        if self.output is None:
            attempt(self.source.write, items.encode("latin-1"))
            return True
        self.output.send(items, self)
        return self.output.error is None
