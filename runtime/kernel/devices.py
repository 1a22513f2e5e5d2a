"""The file descriptors on which processes wait."""

from __future__ import annotations

from conicon.runtime.kernel.process import Process, WaitQueue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from selectors import BaseSelector

# As `selectors` numbers them, which is imported only when a process first has to wait.
READABLE = 1
WRITABLE = 2

_PURPOSES = {READABLE: "input from", WRITABLE: "room to write to"}


class Devices:
    def __init__(self) -> None:
        self.watched: dict[int, dict[int, WaitQueue]] = {}
        self._selector: BaseSelector | None = None

    def queue(self, descriptor: int, event: int) -> WaitQueue | None:
        """Where to wait for an event. None for a file that is always ready, which epoll refuses."""
        if self._selector is None:
            from selectors import DefaultSelector

            self._selector = DefaultSelector()
        queues = self.watched.get(descriptor)
        if queues is None:
            try:
                self._selector.register(descriptor, event)
            except PermissionError:
                return None
            queues = self.watched[descriptor] = {}
        elif event not in queues:
            self._selector.modify(descriptor, READABLE | WRITABLE)
        if event not in queues:
            queues[event] = WaitQueue(_PURPOSES[event])
        return queues[event]

    def prune(self, descriptor: int) -> None:
        """Stop watching for the events that no process awaits."""
        assert self._selector is not None
        queues = self.watched[descriptor]
        for event in [event for event, queue in queues.items() if not queue.waiting]:
            del queues[event]
        if queues:
            self._selector.modify(descriptor, sum(queues))
        else:
            self._selector.unregister(descriptor)
            del self.watched[descriptor]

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

    def poll(self, seconds: float | None) -> list[Process]:
        assert self._selector is not None
        ready = self._selector.select(seconds)
        return [process for key, events in ready for process in self.release(key.fd, events)]
