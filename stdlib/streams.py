"""Making, writing and closing streams."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams.buffered import limits
from conicon.runtime.streams.device import Device, standard_input, standard_output
from conicon.runtime.streams.files import open_file
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.snapshots import as_stream, to_stream
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


@builtin(only=CONICON, effects=BLOCKS)
def open_(name: str | None, mode: str | None) -> Stream | Fail:
    """A stream on a file or a command. With no name, an internal one of characters or values."""
    if name is not None:
        return open_file(name, mode or "r")
    if mode not in (None, "s", "a"):
        raise IconError(209, mode)
    return Pipe(characters=mode != "a")


@builtin(only=CONICON)
def stream(x: Value) -> Stream | Fail:
    """x as a stream: itself, or a snapshot of a list or a string."""
    return as_stream(x) or FAIL


@builtin(only=CONICON, effects=BLOCKS)
def bound(s: Stream, limit: int) -> Stream:
    """Sets how many unseen items an internal stream holds before writers wait, and gives s."""
    if limit < 0:
        raise IconError(205, limit)
    if isinstance(s, Pipe):
        s.set_bound(limit)
    return s


@builtin(only=CONICON)
def historylimit(limit: int, s: Stream | None) -> int:
    """Sets how many items s, or any stream, may hold when a read needs more. At first, 2 ^ 30."""
    if limit < 1:
        raise IconError(205, limit)
    limits.lowest = min(limits.lowest, limit)
    if s is None:
        limits.usual = limit
    else:
        s.limit = limit
    return limit


@builtin(only=CONICON, effects=BLOCKS)
def close(s: Stream) -> Stream:
    """Ends a stream, and gives it. What has arrived can still be read."""
    feeds_command = isinstance(s, Device) and not s.readable
    s.close()
    if feeds_command and isinstance(s, Device) and s.child is not None:
        s.child.wait()
    return s


@builtin(only=CONICON, effects=BLOCKS)
def read(s: Value) -> str | Fail:
    """The next line of s or &input, consumed for good, without its newline."""
    if isinstance(s, Stream):
        return s.read_line()
    return (standard_input if s is None else to_stream(s)).read_line()


def text_of(values: Sequence[Value]) -> str:
    text = ""
    for value in values:
        if type(value) is str:
            text += value
        elif type(value) is int:
            text += f"{value}"
        elif value is not None:
            text += to_string(value, 109)
    return text


def _destination(arguments: tuple[Value, ...]) -> tuple[Stream, Sequence[Value]]:
    if not arguments or not isinstance(target := arguments[0], Stream):
        return standard_output, text_of(arguments)
    return target, text_of(arguments[1:]) if target.characters else arguments[1:]


@builtin(only=CONICON, effects=BLOCKS)
def write(*arguments: Value) -> int | Fail:
    """Writes to a stream given first, or to &output, and gives the number of items written."""
    if arguments and isinstance(target := arguments[0], Device):
        items: Sequence[Value] = text_of(arguments[1:])
    else:
        target, items = _destination(arguments)
    return len(items) if target.write(items) else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def cwrite(*arguments: Value) -> int | Fail:
    """Like write, but writes only as much as fits without waiting."""
    target, items = _destination(arguments)
    return target.write_without_waiting(items)
