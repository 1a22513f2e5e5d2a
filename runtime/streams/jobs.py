"""System calls that can only block, made in a thread of their own."""

from __future__ import annotations

import errno
import os
from itertools import count

from conicon.runtime.cpython import stack_size, start_new_thread
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.kernel.scheduler import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STACK_BYTES = 1 << 20

_tokens = count(-2, -1)  # -1 is the descriptor of a closed stream


def start_thread(body: Callable[[], object]) -> None:
    size = stack_size(_STACK_BYTES)
    try:
        start_new_thread(body, ())
    except RuntimeError:
        raise OSError(errno.EAGAIN, os.strerror(errno.EAGAIN)) from None
    finally:
        stack_size(size)


class Job:
    """The call runs to its end even if every process that waits for it is killed."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.done = False
        self._token = next(_tokens)
        self._wakes = {self._token}
        self._result: Any = None
        self._error: Exception | None = None
        kernel.devices.allow_wakes_from_threads()
        start_thread(lambda: self._run(call))

    def _run(self, call: Callable[[], Any]) -> None:
        try:
            self._result = call()
        except Exception as error:
            self._error = error
        self.done = True
        kernel.devices.wake_from_thread(list(self._wakes))

    def wait_or_input(self, descriptor: int) -> None:
        """Wait until the job is done or `descriptor` can be read."""
        self._wakes.add(descriptor)
        if not self.done:
            kernel.wait_for_device(descriptor, READABLE)

    def result(self) -> Any:
        while not self.done:
            kernel.wait_for_device(self._token, READABLE)
        if self._error is not None:
            raise self._error
        return self._result
