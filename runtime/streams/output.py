"""Buffered writing to a file descriptor, without ever blocking another process."""

from __future__ import annotations

import os
from _thread import allocate_lock

from conicon.runtime.kernel.devices import WRITABLE
from conicon.runtime.kernel.scheduler import kernel

BUFFERED = 1 << 15
UNBUFFERED = -1

# What a pipe that polls as writable is sure to take at once.
_SAFE_WRITE = 512 if os.uname().sysname == "Darwin" else 4096

_open_outputs: dict[Output, None] = {}


def is_ready(descriptor: int, event: int) -> bool:
    import select

    poller = select.poll()
    poller.register(descriptor, select.POLLOUT if event == WRITABLE else select.POLLIN)
    return bool(poller.poll(0))


class Output:
    """Text waits in `pending` until it exceeds `capacity`, the program waits, or a tick sends it.

    Ticks come on another thread. Writers only append, and senders hold the lock.
    """

    __slots__ = (
        "descriptor",
        "may_block",
        "capacity",
        "pending",
        "held",
        "error",
        "_unsent",
        "_lock",
    )

    def __init__(self, descriptor: int, may_block: bool, capacity: int) -> None:
        self.descriptor = descriptor
        self.may_block = may_block
        self.capacity = capacity
        self.pending: list[str] = []
        self.held = 0
        self.error: OSError | None = None
        self._unsent = memoryview(b"")
        self._lock = allocate_lock()
        if capacity != UNBUFFERED:
            _open_outputs[self] = None

    def push(self, patient: bool = False) -> bool:
        """Send what the descriptor takes at once, or all if `patient`. True when none is left."""
        if not self._lock.acquire(patient or kernel.concurrent):
            return False
        try:
            while self._unsent or self._gather():
                chunk = self._unsent
                if self.may_block and not patient:
                    if not is_ready(self.descriptor, WRITABLE):
                        return False
                    chunk = chunk[:_SAFE_WRITE]
                self._unsent = self._unsent[os.write(self.descriptor, chunk) :]
                if not self._unsent:
                    break
        except BlockingIOError:
            return False
        except OSError as error:
            self.error = error
            self.capacity = UNBUFFERED  # so that the next write finds out
            self._unsent = memoryview(b"")
        finally:
            self._lock.release()
        return not self.pending

    def _gather(self) -> bool:
        count = len(self.pending)
        self.held = 0
        self._unsent = memoryview("".join(self.pending[:count]).encode("latin-1"))
        del self.pending[:count]
        return bool(self._unsent)

    def push_some(self, text: str) -> int:
        """Send as much of `text` as goes without waiting, and keep none of it."""
        if not self.push():
            return 0
        self.pending.append(text)
        self.push()
        with self._lock:
            refused = len(self._unsent)
            self._unsent = memoryview(b"")
        return len(text) - refused

    def drain(self) -> None:
        while not self.push(patient=not kernel.concurrent):
            kernel.wait_for_device(self.descriptor, WRITABLE)

    def drain_at_exit(self) -> None:
        """No other process matters any more, so this may block."""
        while not self.push(patient=True):
            import select

            select.select([], [self.descriptor], [])

    def forget(self) -> None:
        """Call before closing the descriptor."""
        _open_outputs.pop(self, None)
        with self._lock:
            self.pending.clear()
            self._unsent = memoryview(b"")

    def is_empty(self) -> bool:
        return not (self.pending or self._unsent)


def open_outputs() -> list[Output]:
    return list(_open_outputs)


def push_all() -> bool:
    emptied = [output.push() for output in open_outputs() if not output.is_empty()]
    return all(emptied)


def drain_all() -> None:
    for output in open_outputs():
        if not output.is_empty():
            output.drain()


kernel.push_output = push_all
