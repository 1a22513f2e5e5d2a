"""Calls from Python's code into the program."""

from __future__ import annotations

import sys
from collections.abc import Callable

from conicon.runtime.cpython import get_ident
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.output import drain_all

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Invoker:
    """How Python code calls into the program. A hosting session replaces `run` with its own."""

    def __init__(self) -> None:
        self.thread = 0
        # The last error in a callback: the exception that Python was given, and the original.
        # If Python lets the first propagate, `attempt` raises the second again.
        self.error_in_flight: tuple[BaseException, Exception] | None = None
        self.run: Callable[[Callable[[], Any]], Any] = self._run_directly
        self._callers: dict[object, object] = {}

    def call_back(self, action: Callable[[], Any]) -> Any:
        """Run the program's code on top of Python frames.

        `_callers` keeps the process alive meanwhile. If the collector discarded it, those frames
        would be unwound, and the Python code would notice.
        """
        self._callers[call := object()] = kernel.current, kernel.current.coexpression
        try:
            return action()
        finally:
            del self._callers[call]

    def _run_directly(self, action: Callable[[], Any]) -> Any:
        if get_ident() != self.thread:
            raise RuntimeError("only the program's own thread can call its procedures")
        sys.stdout.flush()
        try:
            return self.call_back(action)
        finally:
            drain_all()


invoker = Invoker()
