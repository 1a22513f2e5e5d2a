"""Guards that keep a terminal raw.

A guard is released when its process is killed, faults or runs out of time. So a terminal whose
modes go with a guard gets them back in all those cases, with no help from the program.
"""

from __future__ import annotations

import termios

from conicon.runtime.kernel.guards import Guard
from conicon.runtime.streams.output import push_all
from conicon.runtime.streams.terminals import change_mode, single_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.device import Device
    from conicon.runtime.values.base import Entity


class RawGuard(Guard):
    __slots__ = ("_terminal", "_earlier_modes")

    def __init__(self, terminal: Device) -> None:
        super().__init__(1)
        self._terminal = terminal
        self._earlier_modes: single_keys | None = None

    def enter(self, awaited: Entity) -> None:
        super().enter(awaited)
        push_all()  # buffered text needs the newline translation that it was written for
        try:
            if self._earlier_modes is None:
                self._earlier_modes = single_keys(self._terminal, echo=False)
                self._earlier_modes.__enter__()
            change_mode(self._terminal, "RAW")
        except (termios.error, OSError, ValueError):  # it is no terminal, or has been closed
            pass

    def release(self) -> None:
        earlier, self._earlier_modes = self._earlier_modes, None
        if earlier is not None:
            push_all()
            earlier.__exit__()
        super().release()
