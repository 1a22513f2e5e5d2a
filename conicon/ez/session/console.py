"""This program's own terminal: standard input, output and error."""

from __future__ import annotations

import os
import select
import termios

from conicon.ez.kernel.terminal import Terminal
from conicon.runtime.streams.job_control import Claim, catch_stops

KEYBOARD, SCREEN, ERRORS = 0, 1, 2
CHUNK = 1 << 16

_INPUT_FLAGS, _LOCAL_FLAGS, _CHARACTERS = 0, 3, 6
_ALTERNATE_SCREEN = {True: "\x1b[?1049h\x1b[H\x1b[2J", False: "\x1b[?1049l"}


class _RawScreen(Claim):
    """Raw keys and the alternate screen, both of which are given up while we are stopped."""

    def __init__(self) -> None:
        self._drawn = ""
        super().__init__(KEYBOARD)
        catch_stops()
        modes = self.modes()
        modes[_INPUT_FLAGS] &= ~(termios.ICRNL | termios.IXON)
        modes[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO | termios.IEXTEN)
        modes[_CHARACTERS][termios.VMIN], modes[_CHARACTERS][termios.VTIME] = 1, 0
        self.change(modes)

    def remember(self, text: str) -> None:
        """The latest output, from which the screen can be drawn again."""
        self._drawn = (self._drawn + text)[-CHUNK:]

    def on_leaving(self) -> None:
        if os.isatty(SCREEN):
            _send(SCREEN, _ALTERNATE_SCREEN[False])

    def on_returning(self) -> None:
        if os.isatty(SCREEN):
            _send(SCREEN, _ALTERNATE_SCREEN[True] + self._drawn)


class Console(Terminal):
    is_local = True

    def __init__(self) -> None:
        super().__init__()
        self.is_interactive = os.isatty(KEYBOARD)
        self.lost: OSError | None = None  # why standard output cannot be written
        self._unsent: list[str] = []
        self._unsent_size = 0
        self._screen: _RawScreen | None = None

    def write(self, text: str) -> None:
        self._unsent.append(text)
        self._unsent_size += len(text)
        if self._unsent_size >= CHUNK:
            self.flush()

    def complain(self, text: str) -> None:
        self.flush()
        _send(ERRORS, text)

    def flush(self) -> None:
        if self._unsent:
            text, self._unsent, self._unsent_size = "".join(self._unsent), [], 0
            if self._screen is not None:
                self._screen.remember(text)
            self.lost = self.lost or _send(SCREEN, text)

    def read_some(self) -> bytes:
        try:
            return os.read(KEYBOARD, CHUNK)
        except OSError:
            return b""

    def size(self) -> tuple[int, int]:
        try:
            columns, rows = os.get_terminal_size(SCREEN)
        except OSError:
            return super().size()
        return (columns, rows) if columns and rows else super().size()

    def set_raw(self, raw: bool) -> None:
        """Keys come one at a time and unechoed, but Ctrl-C still interrupts."""
        if raw == self.is_raw:
            return
        super().set_raw(raw)
        if not self.is_interactive:
            return
        self.flush()
        try:
            if raw:
                self._screen = _RawScreen()
            elif self._screen is not None:
                self._screen.release()
                self._screen = None
        except termios.error:
            return  # it has hung up
        if os.isatty(SCREEN):
            self.lost = self.lost or _send(SCREEN, _ALTERNATE_SCREEN[raw])


class Log(Console):
    """A server's console. It reads nothing, and a full pipe blocks only processes that write."""

    is_local = False

    def write(self, text: str) -> None:
        self._unsent.append(text)
        self._unsent_size += len(text)

    def is_congested(self) -> bool:
        return self._unsent_size >= CHUNK

    def set_raw(self, raw: bool) -> None:
        self.is_raw = raw

    def flush(self) -> None:
        text, sent = "".join(self._unsent), 0
        while sent < len(text) and select.select([], [SCREEN], [], 0)[1]:
            _send(SCREEN, text[sent : (sent := sent + select.PIPE_BUF)])
        self._unsent, self._unsent_size = [text[sent:]], max(0, len(text) - sent)


def _send(descriptor: int, text: str) -> OSError | None:
    data = memoryview(text.encode("latin-1"))
    while data:
        try:
            data = data[os.write(descriptor, data) :]
        except BlockingIOError:
            select.select([], [descriptor], [])
        except OSError as error:
            return error
    return None
