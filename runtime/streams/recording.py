"""What each deadline's expression has read from a stream, so that it can be given back.

A stream's `recorder` is the deadline of the process that read it last, or None. Every read first
makes its own process's deadline the recorder, so nothing else needs doing while one process reads.
`recorded` has a *span* of positions for each deadline that has read the stream. The spans of the
recorder, and of the deadlines around it, are open: they end at the focus.
"""

from __future__ import annotations

from conicon.runtime.cpython import ref
from conicon.runtime.extensions import fastest
from conicon.runtime.kernel import scheduler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.streams.buffered import Buffered

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_FEWEST_TO_PRUNE = 64


def record_for(deadline: Deadline | None, stream: Buffered) -> None:
    """Close the open spans, and open those of `deadline`."""
    focus, spans, former = stream.origin + stream.at, stream.recorded, stream.recorder
    while former is not None:
        if former in spans:
            spans[former][1] = focus
        former = former.outer
    stream.recorder = deadline
    while deadline is not None:
        if deadline not in spans:
            spans[deadline] = [focus, focus]
            deadline.streams.append(ref(stream))
            if len(deadline.streams) % _FEWEST_TO_PRUNE == 0:
                deadline.forget_dropped_streams()
        elif spans[deadline][1] != focus:  # another process has moved it
            spans[deadline][0] = focus
        deadline = deadline.outer


record_for = fastest(record_for, "conicon.runtime.kernel.c_switching")  # see `c_deadlines.h`


def give_back(deadline: Deadline) -> None:
    """Return each stream to where it was, unless another process has moved it since."""
    for reference in deadline.streams:
        if (stream := reference()) is not None:
            record_for(None, stream)
            start, end = stream.recorded[deadline]
            if start < end == stream.origin + stream.at:
                stream.return_to(start)


def note_return(stream: Buffered, position: int) -> None:
    """Call before the focus goes back. Going back beyond a span is another process's move."""
    deadline, spans = kernel.current.deadline, stream.recorded
    if deadline is not None or stream.recorder not in spans or position < spans[stream.recorder][0]:
        record_for(deadline, stream)
    while deadline is not None:
        span = stream.recorded[deadline]
        span[0] = min(span[0], position)
        deadline = deadline.outer


def note_discard(stream: Buffered) -> None:
    """Nothing before the focus is to be given back."""
    for span in stream.recorded.values():
        span[0] = stream.origin + stream.at


def positions_to_keep(stream: Buffered) -> list[int]:
    """The starts of the spans that could still be given back."""
    if stream.recorder is not None:
        record_for(stream.recorder, stream)
    focus = stream.origin + stream.at
    return [start for start, end in stream.recorded.values() if end == focus]
