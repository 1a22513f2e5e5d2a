"""A line on the terminal that says what a slow compilation is doing."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_STANDARD_ERROR = 2
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_DRAWINGS = 0.2


class Progress:
    """The line is erased when each stage ends, so it never mixes with other output."""

    def __init__(
        self, terminal: int = _STANDARD_ERROR, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._terminal = terminal
        self._clock = clock
        self._start = clock()
        self._line = ""

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        if not os.isatty(self._terminal):
            yield
            return
        from threading import Event, Thread

        has_ended = Event()

        def keep_drawing() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_DRAWINGS):
                self._draw(title)

        thread = Thread(target=keep_drawing, daemon=True)
        with suppress(RuntimeError):  # compiling matters more than a thread that cannot start
            thread.start()
        try:
            self._draw(title)
            yield
        finally:
            has_ended.set()
            if thread.is_alive():
                thread.join()
            self._show("")

    def _draw(self, title: str) -> None:
        elapsed = self._clock() - self._start
        if elapsed >= _QUIET_SECONDS and not self._is_in_background():
            self._show(f"compiling: {title}, {int(elapsed)} s")

    def _is_in_background(self) -> bool:
        """A job in the background must not write over what the user is typing."""
        try:
            return os.tcgetpgrp(self._terminal) != os.getpgrp()
        except OSError:  # it is not this process's controlling terminal
            return False

    def _show(self, line: str) -> None:
        """Spaces erase the old line, for every terminal understands them."""
        old, self._line = self._line, line
        if line != old:
            with suppress(OSError):
                os.write(self._terminal, f"\r{' ' * len(old)}\r{line}".encode())
