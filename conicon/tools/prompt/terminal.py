"""Reading lines with editing, history and completion, and keeping the terminal usable."""

import os
import sys
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from conicon.runtime.streams import job_control

_HISTORY_LINES = 1000


def _history_path() -> str:
    base = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    return os.path.join(base, "conicon", "history")


class Terminal:
    def __init__(self, names: Callable[[], set[str]]) -> None:
        self._names = names
        self._pasted: list[str] = []
        self._matches: list[str] = []
        job_control.Claim(0)  # for the modes of the line editor
        job_control.catch_stops()
        try:
            import readline
        except ImportError:
            return
        with suppress(OSError):
            readline.read_history_file(_history_path())
        readline.set_history_length(_HISTORY_LINES)
        readline.set_completer(self._complete)
        is_libedit = "libedit" in (readline.__doc__ or "")
        readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")

    def _complete(self, start: str, index: int) -> str | None:
        if index == 0:
            matches = sorted(name for name in self._names() if name.startswith(start))
            self._matches = matches if start else ["   "]
        return self._matches[index] if index < len(self._matches) else None

    def read_line(self, prompt: str) -> str | None:
        """Its bytes, or None at the end."""
        if not self._pasted:
            try:
                text = input(prompt)
            except EOFError:
                print()
                return None
            self._pasted = text.encode("utf-8", "surrogateescape").decode("latin-1").split("\n")
            if text.strip():
                _save_last_line()
        return self._pasted.pop(0)

    def discard_pasted(self) -> None:
        self._pasted.clear()


def _save_last_line() -> None:
    """At once, so that neither a crash nor a second prompt loses it."""
    readline, path = sys.modules.get("readline"), _history_path()
    with suppress(OSError, AttributeError):
        os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        if readline is not None:
            readline.append_history_file(1, path)


@contextmanager
def modes_kept() -> Iterator[None]:
    modes = termios.tcgetattr(0) if os.isatty(0) else None
    job_control.adopt_current_modes()
    try:
        yield
    finally:
        with suppress(termios.error):
            if modes is not None and termios.tcgetattr(0) != modes:
                termios.tcsetattr(0, termios.TCSANOW, modes)
        job_control.adopt_current_modes()
