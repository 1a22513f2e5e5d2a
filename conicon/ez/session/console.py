"""This program's own terminal: standard input, output and error."""

from __future__ import annotations

import os
import select
import termios
from typing import Any

from conicon.ez.kernel.terminal import Terminal

KEYBOARD, SCREEN, ERRORS = 0, 1, 2
CHUNK = 1 << 16

_INPUT_FLAGS, _LOCAL_FLAGS, _CHARACTERS = 0, 3, 6
_ALTERNATE_SCREEN = {True: "\x1b[?1049h\x1b[H\x1b[2J", False: "\x1b[?1049l"}


class Console(Terminal):
    is_local = True

    def __init__(self) -> None:
        super().__init__()
        self.is_interactive = os.isatty(KEYBOARD)
        self.lost: OSError | None = None  # why standard output cannot be written
        self._unsent: list[str] = []
        self._unsent_size = 0
        self._cooked: list[Any] | None = None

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
        try:
            if raw:
                self._cooked, settings = termios.tcgetattr(KEYBOARD), termios.tcgetattr(KEYBOARD)
                settings[_INPUT_FLAGS] &= ~(termios.ICRNL | termios.IXON)
                settings[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO | termios.IEXTEN)
                settings[_CHARACTERS][termios.VMIN], settings[_CHARACTERS][termios.VTIME] = 1, 0
                termios.tcsetattr(KEYBOARD, termios.TCSANOW, settings)
            elif self._cooked:
                termios.tcsetattr(KEYBOARD, termios.TCSANOW, self._cooked)
        except termios.error:
            return  # it has hung up
        if os.isatty(SCREEN):
            self.write(_ALTERNATE_SCREEN[raw])
            self.flush()


class Log(Console):
    """A server's console. It reads nothing, and output that nobody takes stops only its writers."""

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
