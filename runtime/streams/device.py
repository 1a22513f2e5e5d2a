"""Streams on file descriptors: files, standard input and output, terminals, pipes and sockets."""

from __future__ import annotations

import errno
import os
from stat import S_ISCHR, S_ISFIFO, S_ISREG

from conicon.runtime.errors import IconError, ProgramExit
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import pacing
from conicon.runtime.streams.descriptors import is_ready, reserve_descriptor
from conicon.runtime.streams.output import BUFFERED, UNBUFFERED, Output, drain_all
from conicon.runtime.streams.recording import note_discard
from conicon.runtime.streams.stream import EVERYTHING, Stream, claiming
from conicon.runtime.values.base import FAIL, Entity, Fail, Value
from conicon.runtime.values.image import escaped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from conicon.runtime.streams.brief_waits import InputWaiter
    from conicon.runtime.streams.commands import Child
    from conicon.runtime.streams.transcripts import Transcript

CHUNK = 1 << 16
_FIRST_CHUNK = 1 << 12  # of a file, after `open` or `seek`: the program may want just one line
_MOST_READS_AT_ONCE = 64  # a source may be faster than its reader, and never run dry
_FIRST_WINDOW = 128
_NEWLINE, _RETURN = b"\n\r"

# The far end has gone. Reading a pseudo-terminal whose last user closed it gives EIO.
_DISCONNECTED = {
    errno.EPIPE,
    errno.ECONNRESET,
    errno.ECONNABORTED,
    errno.ENOTCONN,
    errno.ETIMEDOUT,
    errno.EHOSTUNREACH,
    errno.EHOSTDOWN,
    errno.ENETUNREACH,
    errno.ENETDOWN,
    errno.ENETRESET,
    errno.ESHUTDOWN,
    errno.ENXIO,
    errno.ENODEV,
    errno.EIO,
}


def _find_line_end(buffer: bytearray, _: None, start: int, stop: int) -> int:
    width = _FIRST_WINDOW
    while start < stop and start < len(buffer):
        found = buffer[start : start + width].replace(b"\r", b"\n").find(_NEWLINE)
        if found >= 0:
            return start + found
        start += width
        width *= 2
    return -1


def _is_null_device(descriptor: int) -> bool:
    try:
        return os.fstat(descriptor).st_rdev == os.stat(os.devnull).st_rdev
    except OSError:
        return False


class TextLines(Entity):
    """What `!f` generates from in Icon."""

    __slots__ = ("stream",)

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    def elements(self) -> Iterator[Value]:
        return claiming(iter(self.stream.read_text_line, FAIL))


def as_text_lines(x: Value) -> Value:
    return TextLines(x) if isinstance(x, Device) else x


class Device(Stream):
    __slots__ = (
        "name",
        "descriptor",
        "readable",
        "output",
        "regular",
        "polls_first",
        "waiter",
        "child",
        "transcript",
        "restore_modes",  # called with the descriptor before it is closed
        "untranslated",
        "chunk",  # how much the next read asks for
        "knows_position",  # its positions are offsets in the file, which nothing else moves
    )

    has_text_lines = True
    gives_raw_input = True  # whether its input is just the bytes that the descriptor gives

    def __init__(
        self, name: str, descriptor: int, readable: bool, writable: bool, mode: int = 0
    ) -> None:
        """`mode` is the descriptor's `st_mode`, if the caller has it already."""
        super().__init__(bytearray(), ended=False)
        self.name = name
        self.descriptor = descriptor
        self.readable = readable
        self.waiter: InputWaiter | None = None
        self.child: Child | None = None
        self.transcript: Transcript | None = None
        self.restore_modes: Callable[[int], None] | None = None
        self.untranslated = self.knows_position = False
        try:
            mode = mode or os.fstat(descriptor).st_mode
        except OSError:  # a standard descriptor that the caller closed
            mode, self.ended = 0, True
            reserve_descriptor(descriptor)
        self.regular = S_ISREG(mode)
        self.chunk = _FIRST_CHUNK if self.regular else CHUNK
        may_block = descriptor <= 2 and not self.regular  # we open all others non-blocking
        # A FIFO that no writer has opened yet reads as if it had ended.
        self.polls_first = may_block or S_ISFIFO(mode)
        # To any other device each write may be a message, so they must not be joined.
        is_plain = self.regular or (writable and S_ISCHR(mode) and _is_null_device(descriptor))
        capacity = BUFFERED if descriptor == 1 or (is_plain and descriptor != 2) else UNBUFFERED
        self.output = Output(descriptor, may_block, capacity) if writable else None

    def __del__(self) -> None:
        if self.descriptor > 2:
            if self.output is not None and (self.regular or self.output.capacity == BUFFERED):
                self.output.abandon()
            else:
                self.close_descriptor()

    def image(self) -> str:
        return self.name if self in STANDARD else f"file({escaped(self.name)})"

    def sort_key(self) -> str:
        return self.name

    def _check_readable(self) -> None:
        if not self.readable:
            raise IconError(212, self)

    def forbid_reading(self) -> None:
        """Discard buffered input too: in Icon, nothing can be read from a closed file."""
        self.readable = False
        self._drop_input(0)

    def fill(self, count: int) -> bool:
        self._check_readable()
        if self.ended:
            return False
        if not (self.regular or kernel.concurrent):
            drain_all()
        waiter = self.waiter
        if waiter is not None and waiter.lull_at and self.gives_raw_input and waiter.comes_soon():
            outcome = self._take_delivery()
        else:
            outcome = self._read()
        if outcome is None:
            waiter = waiter or self._new_waiter()
            if not (waiter.lull_at and waiter.comes_soon()):
                waiter.wait(self)
        elif outcome and kernel.attention and kernel.concurrent:
            kernel.pause_in_read()  # or a flood of input would hold off every timeout
        return outcome is not False

    def _new_waiter(self) -> InputWaiter:
        from conicon.runtime.streams.brief_waits import InputWaiter

        self.waiter = InputWaiter(self.descriptor)
        return self.waiter

    def fill_without_waiting(self, count: int) -> None:
        self._check_readable()
        reads = 0
        while not self.ended and len(self.buffer) - self.at < count and reads < _MOST_READS_AT_ONCE:
            outcome = self._read()
            if outcome is None:
                return
            self.ended |= not outcome
            reads += not self.regular
            if self.busy:
                self.focus_went_back()  # wake the waiting reader, whose input we have taken in

    def take_in_arrivals(self) -> None:
        """Move what the system holds for this stream into its buffer."""
        if self.readable:
            self.fill_without_waiting(EVERYTHING)

    def _receive(self) -> bytes:
        size = self.chunk
        if size < CHUNK:
            self.chunk = 4 * size
        return os.read(self.descriptor, size)

    def _read(self) -> bool | None:
        """True for more input, False at the end, and None if none has come yet."""
        if self.regular:
            self.flush()
        elif self.polls_first and not is_ready(self.descriptor, READABLE):
            return None
        return self._take_delivery()

    def _take_delivery(self) -> bool | None:
        if self.at > self.cut_at:
            self.cut_history()
        try:
            data = self._receive()
        except BlockingIOError:
            return None
        except OSError as error:
            if error.errno not in _DISCONNECTED or self.regular:
                raise IconError(214, self, detail=os.strerror(error.errno or 0)) from None
            data = b""
        self.buffer += data
        self.seen = len(self.buffer)
        # A regular file may yet grow.
        self.ended = not data and not self.regular
        if self.transcript is not None:
            self.transcript.note_received(data)
        return bool(data)

    def start_reading(self) -> bool:
        """Fill the empty buffer of a regular file, which never waits and so needs no lock."""
        if not (self.regular and self.readable) or self.busy or self.ended:
            return False
        if self.output is not None:
            self.flush()
        return bool(self._take_delivery())

    def read_text_line(self) -> str | Fail:
        """Icon ends a line at a return as well, with or without a newline after it."""
        if self.at == self.lines_at and self.lines:
            return self.read_line()
        if not self.buffer and self.start_reading() and not self.untranslated:
            length = self.buffer.find(_NEWLINE)
            if length >= 0 and _RETURN not in (first := self.buffer[:length]):
                self.move(length + 1)
                return str(first, "latin-1")
        length = -1 if self.untranslated else self.search(_find_line_end, None, 0)
        if length < 0:
            return self.read_line()
        both = self.buffer[self.at + length] == _RETURN and self.require(length + 2)
        line: str = self.buffer[self.at : self.at + length].decode("latin-1")
        self.take_line(length + 1 + (both and self.buffer[self.at + length + 1] == _NEWLINE))
        return line

    def focus_went_back(self) -> None:
        for process in kernel.devices.release(self.descriptor, READABLE):
            kernel.wake(process)

    def _writable_output(self) -> Output:
        if self.output is None:
            closed = self.descriptor < 0
            raise IconError(213, self, detail="the stream is closed" if closed else "")
        if self.regular and self.buffer:
            self._drop_input(os.lseek(self.descriptor, self.at - len(self.buffer), os.SEEK_CUR))
        return self.output

    def write(self, items: Sequence[Value]) -> bool:
        assert isinstance(items, str)
        if self.transcript is not None and self.output is not None:
            self.transcript.note_sent(items, self.awaits_password())
        output = self._writable_output()
        if self is standard_error:
            _send_output_before_error()
        if len(items) > pacing.most_text:
            output.send_in_pieces(items, self)
        elif output.capacity == UNBUFFERED:
            output.send(items, self)
        else:
            output.pending.append(items)
            output.held += len(items)
            if output.held > output.capacity:
                output.drain()
        return output.error is None or self._far_end_remains(output.error)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        assert isinstance(items, str)
        output = self._writable_output()
        is_password = self.transcript is not None and self.awaits_password()
        sent = output.push_some(items)
        if self.transcript is not None:
            self.transcript.note_sent(items[:sent], is_password)
        return sent if output.error is None or self._far_end_remains(output.error) else FAIL

    def awaits_password(self) -> bool:
        """Whether the far end is known to be reading a line that must not be shown."""
        return False

    def _far_end_remains(self, error: OSError) -> bool:
        """After a failed write: False if the reader has gone, and otherwise raise an error."""
        if error.errno not in _DISCONNECTED or self.regular:
            raise IconError(214, self, detail=os.strerror(error.errno or 0))
        if self in STANDARD:
            raise ProgramExit(0)
        return False

    def flush(self) -> None:
        output = self.output
        if output is not None:
            if not output.is_empty():
                output.drain()
            if output.error is not None:
                self._far_end_remains(output.error)

    def _drop_input(self, offset: int) -> None:
        self.buffer.clear()
        self.close_window()
        self.origin = offset
        self.at = self.seen = 0
        self.anchor = self.journal = None
        self.anchors = []
        if self.regular:
            self.chunk = _FIRST_CHUNK
        if self.recorded:
            note_discard(self)

    def seek(self, offset: int, whence: int) -> bool:
        """The buffer goes even if it holds the new position, since the file may have changed."""
        if self.output is not None:
            self.flush()
        try:
            self._drop_input(os.lseek(self.descriptor, offset, whence))
        except OSError:
            return False
        self.ended = False
        return True

    def where(self) -> int | Fail:
        if self.knows_position:
            return self.origin + self.at + 1
        self.flush()
        try:
            return os.lseek(self.descriptor, 0, os.SEEK_CUR) - (len(self.buffer) - self.at) + 1
        except OSError:
            return FAIL

    def end_output(self) -> bool:
        """Show the far end the end of its input, and go on reading. False if there is no way."""
        return False

    def close(self) -> None:
        if self.output is not None and self.output.has_waiting_writer():
            raise IconError(711, self)
        try:
            self.flush()
        finally:
            self._release()
        if self.transcript is not None:
            self.transcript.finish()

    def _release(self) -> None:
        if self.descriptor < 0:
            return
        if self.output is not None:
            self.output.forget()
        kernel.forget_device(self.descriptor)
        self.close_descriptor()
        self.descriptor = -1
        self.output = None
        self.ended = True
        self.knows_position = False

    def close_descriptor(self) -> None:
        """The last step of `close`, and all that a dropped stream needs. It never waits."""
        if self.restore_modes is not None:
            self.restore_modes(self.descriptor)
        if self.descriptor > 2:
            os.close(self.descriptor)
        elif self is not standard_error:
            reserve_descriptor(self.descriptor, os.O_RDWR)


standard_input = Device("&input", 0, readable=True, writable=False)
standard_output = Device("&output", 1, readable=False, writable=True)
standard_error = Device("&errout", 2, readable=False, writable=True)
STANDARD = (standard_input, standard_output, standard_error)


def _send_output_before_error() -> None:
    """Flush &output. If it is stalled, hold up other processes only if &errout is the same file."""
    output = standard_output.output
    if output is not None and not output.is_empty() and not output.push():
        if not kernel.concurrent or os.path.sameopenfile(1, 2):
            output.drain()


def write_standard(text: str) -> None:
    """The fast path for writing to &output. If its reader has gone, that ends the program."""
    output = standard_output.output
    if output is not None and (held := output.held + len(text)) <= output.capacity:
        output.held = held
        output.pending.append(text)
    else:
        standard_output.write(text)
