"""Reading lines with editing, history and completion, and keeping the terminal usable."""

import _thread
import os
import signal
import sys
import termios
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams import job_control

_HISTORY_LINES = 1000
_RETRY_SECONDS = 0.001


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


def _is_bad_moment(frame: FrameType | None) -> bool:
    """Whether an exception would leave the scheduler's work half done, or be ignored."""
    if frame is not None and kernel.idle and frame.f_code.co_name in ("_idle", "select"):
        return False
    while frame is not None:
        code, module = frame.f_code, frame.f_globals.get("__name__", "")
        if code.co_name == "__del__" or code.co_filename.startswith("<frozen importlib"):
            return True
        is_handler = module == __name__ and code.co_name in ("interrupt", "_is_bad_moment")
        if not is_handler and module.partition(".")[0] not in sys.stdlib_module_names:
            return bool(
                module.startswith(("conicon.runtime.kernel", "conicon.runtime.python.hosting"))
            )
        frame = frame.f_back
    return False


def interrupt_with_care() -> None:
    """Ctrl-C waits for the scheduler to finish what it is doing, as processes must outlast it."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not _is_bad_moment(frame):
            raise KeyboardInterrupt
        retry = threading.Timer(_RETRY_SECONDS, signal.pthread_kill, (main, number))
        retry.daemon = True
        retry.start()

    main = _thread.get_ident()
    signal.signal(signal.SIGINT, interrupt)
