"""The file descriptors on which processes wait.

A negative number stands for work in another thread, which only `wake_from_thread` makes ready.
"""

from __future__ import annotations

import os
import sys
import time

from conicon.runtime.kernel.process import Process, WaitQueue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from selectors import BaseSelector

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

# The same numbers as in `selectors`, which is not imported until a process has to wait.
READABLE = 1
WRITABLE = 2

_PURPOSES = {READABLE: "input from", WRITABLE: "room to write to"}


class Devices:
    def __init__(self) -> None:
        self.watched: dict[int, dict[int, WaitQueue]] = {}
        self.blocked = False  # in a wait for the system, where Ctrl-C does no harm
        self._selector: BaseSelector | None = None
        self._woken_descriptors: list[int] = []
        self._wakeup_pipe: tuple[int, int] | None = None  # a pipe that interrupts `poll`

    def _open_selector(self) -> BaseSelector:
        if self._selector is None:
            if sys.platform == "darwin":
                from conicon.runtime.kernel.mixed_selector import selector_for_devices

                self._selector = selector_for_devices()
            else:
                from selectors import DefaultSelector

                self._selector = DefaultSelector()
        return self._selector

    def fileno(self) -> int | None:
        """A descriptor that is readable whenever `poll` has work, if the selector has one."""
        selector = self._open_selector()
        return selector.fileno() if hasattr(selector, "fileno") else None

    def allow_wakes_from_threads(self) -> None:
        if self._wakeup_pipe is None:
            self._wakeup_pipe = os.pipe()
            os.set_blocking(self._wakeup_pipe[1], False)
            self._open_selector().register(self._wakeup_pipe[0], READABLE)

    def wake_from_thread(self, descriptors: list[int]) -> None:
        """Wake the readers of these descriptors. Any thread may call this."""
        assert self._wakeup_pipe is not None
        self._woken_descriptors.extend(descriptors)
        try:
            os.write(self._wakeup_pipe[1], b"!")
        except BlockingIOError:  # the pipe is full, so `poll` will wake anyway
            pass

    def queue(self, descriptor: int, event: int) -> WaitQueue | None:
        """Where to wait for an event. None for a file that is always ready, which epoll refuses."""
        selector = self._open_selector()
        queues = self.watched.get(descriptor)
        if queues is None:
            try:
                if descriptor >= 0:
                    selector.register(descriptor, event)
            except PermissionError:
                return None
            queues = self.watched[descriptor] = {}
        elif event not in queues:
            selector.modify(descriptor, READABLE | WRITABLE)
        if event not in queues:
            queues[event] = WaitQueue(_PURPOSES[event])
        return queues[event]

    def prune(self, descriptor: int) -> None:
        """Stop watching for the events that no process awaits."""
        assert self._selector is not None
        queues = self.watched[descriptor]
        for event in [event for event, queue in queues.items() if not queue.waiting]:
            del queues[event]
        if not queues:
            del self.watched[descriptor]
        if descriptor < 0:
            return
        if queues:
            self._selector.modify(descriptor, sum(queues))
        else:
            self._selector.unregister(descriptor)

    def release(self, descriptor: int, events: int = READABLE | WRITABLE) -> list[Process]:
        """Take every process that waits for one of the events."""
        if descriptor not in self.watched:
            return []
        released = []
        for event, queue in self.watched[descriptor].items():
            while event & events and queue.waiting:
                process = queue.take()
                process.cancel = None
                released.append(process)
        self.prune(descriptor)
        return released

    def sleep(self, seconds: float) -> None:
        """Block the whole program. It takes the place of `poll` when no descriptor is watched."""
        try:
            self.blocked = True
            time.sleep(seconds)
        finally:
            self.blocked = False

    def poll(self, seconds: float | None) -> list[Process]:
        """Take the processes whose descriptors are ready, blocking for at most `seconds`."""
        assert self._selector is not None
        try:
            self.blocked = seconds != 0
            ready = self._selector.select(seconds)
        finally:
            self.blocked = False
        released = []
        for key, events in ready:
            if self._wakeup_pipe is not None and key.fd == self._wakeup_pipe[0]:
                os.read(key.fd, 4096)
                while self._woken_descriptors:
                    released += self.release(self._woken_descriptors.pop(0), READABLE)
            else:
                released += self.release(key.fd, events)
        return released
