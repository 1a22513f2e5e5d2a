"""What processes need of a terminal, whether it is this program's own or a client's."""

from __future__ import annotations

from conicon.ez.kernel.frames import SUSPENDED
from conicon.ez.values.base import Value


class Terminal:
    """This one discards its output, and never has any input."""

    is_local = False

    def __init__(self) -> None:
        self.is_interactive = False
        self.is_raw = False
        self.has_ended = False  # no more input will come
        self.is_wanted = False  # something is waiting for input
        self._received = ""
        self._taken = 0

    def write(self, text: str) -> None:
        pass

    def complain(self, text: str) -> None:
        """Writes on the standard error."""

    def flush(self) -> None:
        pass

    def set_raw(self, raw: bool) -> None:
        self.is_raw = raw

    def size(self) -> tuple[int, int]:
        """Columns and rows."""
        return 80, 24

    def is_congested(self) -> bool:
        return False

    def receive(self, data: bytes) -> None:
        """No data means the end of the input."""
        self._received = self._received[self._taken :] + data.decode("latin-1")
        self._taken = 0
        self.has_ended = not data
        self.is_wanted = False

    def unread(self, most: int) -> str:
        return self._received[self._taken : self._taken + most]

    def take(self, count: int = 0) -> Value:
        """So many characters, or else a line. SUSPENDED until they come, and None at the end."""
        start, available = self._taken, len(self._received)
        stop = start + count if count else self._received.find("\n", start)
        if 0 <= stop <= available:
            self._taken = stop + (not count)
            return self._received[start:stop]
        if not self.has_ended:
            self.is_wanted = True
            return SUSPENDED
        self._taken = available
        self.has_ended = not self.is_interactive  # a person can go on after Ctrl-D
        return self._received[start:] or None
