"""Writing to a file descriptor, without ever blocking another process."""

from __future__ import annotations

import errno
import os

from conicon.runtime.cpython import allocate_lock
from conicon.runtime.kernel.devices import WRITABLE
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE, pacing
from conicon.runtime.streams.descriptors import hung_up, is_ready, private_terminal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.values.base import Entity

BUFFERED = 1 << 15
UNBUFFERED = -1

# What a pipe that polls as writable is sure to take at once.
SAFE_WRITE = 512 if os.uname().sysname == "Darwin" else 4096
_SAFE_TERMINAL_WRITE = 1

buffered_outputs: dict[Output, None] = {}  # all that could be holding text
_orphans: list[Output] = []  # their streams were dropped while a tick was sending


class Output:
    """Text waits in `pending` until it exceeds `capacity`, the program waits, or a tick sends it.

    Ticks come on another thread, so writers only append, and whoever sends holds the lock. An
    unbuffered output is written through `send`, and holds nothing.

    `may_block` is set for an inherited descriptor. Other programs share its flags, so it cannot be
    made non-blocking. A `patient` operation is one that is allowed to block the whole program.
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
        "_turn",  # held by a writer that waits in `send`
        "_outlet",  # where writes that must not wait go
        "_safe_size",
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
        self._turn: Lock | None = None
        self._outlet = descriptor
        self._safe_size = 0
        if capacity != UNBUFFERED:
            buffered_outputs[self] = None

    def _write(self, data: memoryview, patient: bool) -> int:
        """One write, which may be short. Raises BlockingIOError where it would have to wait."""
        if patient or not self.may_block:
            return os.write(self.descriptor, data)
        if not self._safe_size:
            self._choose_outlet()
        if self._outlet != self.descriptor:
            return os.write(self._outlet, data)
        if not is_ready(self.descriptor, WRITABLE):
            raise BlockingIOError
        return os.write(self.descriptor, data[: self._safe_size])

    def _choose_outlet(self) -> None:
        self._safe_size = SAFE_WRITE
        if os.isatty(self.descriptor):
            self._safe_size = _SAFE_TERMINAL_WRITE
            self._outlet = private_terminal(self.descriptor)

    def _write_some(self, data: memoryview, patient: bool) -> memoryview:
        """Write as much as the descriptor takes, and give the rest."""
        try:
            while data and self.error is None:
                data = data[self._write(data, patient) :]
        except BlockingIOError:
            if hung_up(self.descriptor):  # a pseudo-terminal with no reader only seems to be full
                self.lose_reader()
        except OSError as error:
            self.error = error
        if self.error is None:
            return data
        self.capacity = UNBUFFERED  # so that the next write finds out
        return data[:0]

    def lose_reader(self) -> None:
        self.error = BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))

    def has_waiting_writer(self) -> bool:
        return self._turn is not None and not self._turn.count

    def send(self, text: str, stream: Entity) -> None:
        """Write all of `text`, with no other text among it. A killed writer sends no more."""
        encoded, sent = text.encode("latin-1"), 0
        if encoded and self._turn is None and self.error is None and not self.may_block:
            try:  # nearly always, one write takes it all
                sent = os.write(self.descriptor, encoded)
            except BlockingIOError:
                pass
            except OSError as error:
                self.error = error
            if sent == len(encoded):
                return
        data = memoryview(encoded)[sent:]
        if not self.has_waiting_writer():
            data = self._write_some(data, patient=not kernel.concurrent)
            if not data:
                return
        turn = self._take_turn(stream)
        try:
            self._finish(data, stream)
        finally:
            turn.leave()

    def send_in_pieces(self, text: str, stream: Entity) -> None:
        """Like `send`, for text so long that even a file must let other processes run."""
        turn = self._take_turn(stream)
        capacity, self.capacity = self.capacity, UNBUFFERED  # so that other writers wait too
        try:
            self.drain()
            for start in range(0, len(text), TEXT_PIECE):
                self._finish(memoryview(text[start : start + TEXT_PIECE].encode("latin-1")), stream)
                pacing.pause()
        finally:
            self.capacity = capacity if self.error is None else UNBUFFERED
            turn.leave()

    def _take_turn(self, stream: Entity) -> Lock:
        self._turn = turn = self._turn or Lock(1, "its turn to write to")
        turn.enter(stream)
        return turn

    def _finish(self, data: memoryview, stream: Entity) -> None:
        while data := self._write_some(data, patient=not kernel.concurrent):
            kernel.wait_for_device(self.descriptor, WRITABLE, stream)

    def push(self, patient: bool = False) -> bool:
        """Send what the descriptor takes at once, or all if `patient`. True when none is left."""
        if not self._lock.acquire(patient or kernel.concurrent):
            return False
        try:
            if self._unsent:
                self._unsent = self._write_some(self._unsent, patient)
            if not self._unsent and self._gather():
                self._unsent = self._write_some(self._unsent, patient)
            return self.is_empty()
        finally:
            self._lock.release()

    def _gather(self) -> bool:
        count = len(self.pending)
        self.held = 0
        self._unsent = memoryview("".join(self.pending[:count]).encode("latin-1"))
        del self.pending[:count]
        return bool(self._unsent)

    def push_some(self, text: str) -> int:
        """Send as much of `text` as goes without waiting, and keep none of it."""
        if self.has_waiting_writer() or not self.push():
            return 0
        with self._lock:
            return len(text) - len(self._write_some(memoryview(text.encode("latin-1")), False))

    def drain(self) -> None:
        """Send all that is buffered. Other processes run while this one waits."""
        while not self.push(patient=not kernel.concurrent):
            kernel.wait_for_device(self.descriptor, WRITABLE)

    def drain_at_exit(self) -> None:
        """No other process matters any more, so this may block."""
        while not self.push(patient=True):
            is_ready(self.descriptor, WRITABLE, wait=True)

    def forget(self) -> None:
        """Call before closing the descriptor."""
        buffered_outputs.pop(self, None)
        with self._lock:
            self.pending.clear()
            self._unsent = memoryview(b"")
            if self._outlet != self.descriptor:
                os.close(self._outlet)

    def abandon(self) -> None:
        """Finish a buffered file that the program has dropped, and close it.

        The collector may call this from within `push`, and then it must be put off.
        """
        if self._lock.locked():
            _orphans.append(self)
            return
        self.push(patient=True)
        if self.error is None:  # otherwise it stays, to be reported at the end
            self.forget()
        os.close(self.descriptor)

    def is_empty(self) -> bool:
        return not (self.pending or self._unsent)


class Backlog(Output):
    """Bytes that must follow those already sent, although their writer may have gone.

    Ticks send them. Nothing else waits for them, since their reader may have stalled.
    """

    __slots__ = ()

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor, may_block=False, capacity=UNBUFFERED)

    def add(self, data: bytes) -> None:
        if data:
            self.pending.append(data.decode("latin-1"))

    def offer(self) -> bool:
        """Send what goes at once, and leave the rest to ticks. True when none is left."""
        if self.is_empty() or self.push():
            buffered_outputs.pop(self, None)
            return True
        buffered_outputs[self] = None
        return False

    def is_being_sent(self) -> bool:
        return self._lock.locked()

    def drain(self) -> None:
        self.push()

    def drain_at_exit(self) -> None:
        self.push()
        if self.error is not None:
            self.lose_reader()  # which is no fault of the program's


def open_outputs() -> list[Output]:
    return list(buffered_outputs)


def push_all(other_than: Output | None = None) -> bool:
    """Send what every output takes without waiting. True if nothing is left."""
    for output in [*buffered_outputs]:
        if not output.is_empty():
            break
    else:
        if not _orphans:
            return True
    for orphan in _orphans[:]:
        try:
            _orphans.remove(orphan)
        except ValueError:  # the other thread has taken it
            continue
        orphan.abandon()
    waiting = [each for each in open_outputs() if each is not other_than and not each.is_empty()]
    return all([output.push() for output in waiting])  # noqa: C419 (each must be pushed)


def drain_all() -> None:
    for output in open_outputs():
        if not output.is_empty():
            output.drain()


kernel.push_output = push_all
