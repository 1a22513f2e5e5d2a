"""Undoing an `advance`. Compiled code takes a mark just after it, and rewinds on resumption."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.kernel import scheduler
from conicon.runtime.scanning import scan
from conicon.runtime.streams.buffered import Anchor
from conicon.runtime.streams.journal import UnrecordedRead
from conicon.runtime.streams.snapshots import to_stream
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from conicon.runtime.declare import Function

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

Mark = tuple[Stream, int, Anchor] | None


@shows("{$x ? ..}")
def stream_subject(x: Value) -> Stream:
    return to_stream(x)


def mark(source: Value) -> Mark:
    """What `rewind` needs to undo the `advance` that has just been made on `source`."""
    stream = scan.stream if source is None else source
    if not isinstance(stream, Stream):
        return None  # the advance read a snapshot that no one else can see
    position = stream.origin + stream.previous
    return stream, position, stream.anchor or stream.new_anchor(position)


def mark_in_race(source: Value) -> Mark:
    """`mark`, for a program in which an arm of a `!` may be the reader."""
    stream = scan.stream if source is None else source
    arm = kernel.current
    if arm.parent is None or not isinstance(stream, Stream):
        return mark(stream)
    position = stream.origin + stream.previous
    anchor = stream.new_anchor(position)
    stream.anchor = None  # no other mark may keep this one alive
    if stream.journal is None:
        read = UnrecordedRead()
        read.stream, read.anchor, read.arm = stream, stream.anchors[-1], arm
        kernel.postponed.append(read)
    else:
        stream.journal.mark_tentative(anchor, arm)
    return stream, position, anchor


def rewind(saved: Mark) -> None:
    if saved is not None:
        stream, position, anchor = saved
        stream.return_to(position)
        if stream.journal is not None:
            stream.journal.record_return(anchor)


def undoing_focus(function: Function) -> Function:
    """`function` as a generator that puts the focus back when it is resumed."""

    def generate(
        i: Value = None, source: Value = None, j: Value = None, *_: Value
    ) -> Iterator[Value]:
        result = function(i, source, j)
        if result is not FAIL:
            saved = mark_in_race(source)
            yield result
            rewind(saved)

    return generate
