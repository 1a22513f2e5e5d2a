"""The earliest of several strings and patterns in what has arrived, in bounded memory."""

from __future__ import annotations

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.matching import SHORT, await_change, let_others_run
from conicon.runtime.streams.seekers import PatternSeeker, StringSeeker
from conicon.runtime.values.base import FAIL, Fail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.patterns.compiled import Compiled
    from conicon.runtime.streams.stream import Stream

    Seeker = StringSeeker | PatternSeeker

LONGEST_MATCH = 1 << 16  # that is sure to be found, unless the caller keeps more


def skip_to_earliest(
    stream: Stream, wanted: list[str | Compiled], keep: int
) -> tuple[int, str, str] | Fail:
    """Discard input to the end of a match, and give its index, its text and what came before it.

    The last is cut to `keep` characters, and at least that many stay unread until there is a match.
    """
    stream.require(0)  # queue behind any reader that is waiting
    focus = -1
    while True:
        if focus != stream.origin + stream.at:  # at first, and if another process has read
            stop = focus = stream.origin + stream.at
            step, longest = SHORT, max(keep, LONGEST_MATCH)
            seekers: list[Seeker] = [
                StringSeeker(each, focus)
                if isinstance(each, str)
                else PatternSeeker(each, focus, longest)
                for each in wanted
            ]
        # The steps grow, so that an early match costs little however much has arrived.
        arrived = stream.origin + len(stream.buffer)
        if stop + step < arrived:
            stop, step = stop + step, min(2 * step, TEXT_PIECE)
        else:
            stop = arrived
        is_all = stop == arrived and not _has_more_in_file(stream)
        best = None
        for seeker in seekers:
            if seeker.look(stream, stop, is_all) and (best is None or seeker.start < best.start):
                best = seeker
        if focus != stream.origin + stream.at:
            continue
        if best is not None and (is_all or _is_unbeatable(best, seekers, stream)):
            return seekers.index(best), *_take(stream, best, keep)
        if stop - focus > 2 * keep:
            focus = _discard_surplus(stream, seekers, stop, keep)
        if not is_all:
            let_others_run()
        elif not await_change(stream, focus, stop - focus):
            return FAIL


def _has_more_in_file(stream: Stream) -> bool:
    """All of a file counts as having arrived, so that no match is cut short at a buffer's end."""
    if not (isinstance(stream, Device) and stream.regular) or stream.ended:
        return False
    have = len(stream.buffer) - stream.at
    stream.fill_without_waiting(have + 1)
    stream.ended = False  # it may yet grow
    return len(stream.buffer) - stream.at > have


def _is_unbeatable(best: Seeker, seekers: list[Seeker], stream: Stream) -> bool:
    for seeker in seekers:
        seeker.narrow(stream)
    return min(seekers, key=lambda seeker: seeker.start) is best


def _take(stream: Stream, winner: Seeker, keep: int) -> tuple[str, str]:
    buffer, start, end = stream.buffer, winner.start - stream.origin, winner.end - stream.origin
    text = buffer[start:end].decode("latin-1")
    before = buffer[max(stream.at, start - keep) : start].decode("latin-1")
    distance = end - stream.at
    stream.observe(end)
    stream.discard(distance)
    kernel.current.last_match = winner.found or text
    return text, before


def _discard_surplus(stream: Stream, seekers: list[Seeker], stop: int, keep: int) -> int:
    """Drop what no match needs, and give the new focus."""
    needed = stop - keep
    for seeker in seekers:
        seeker.narrow(stream)
        needed = min(needed, seeker.start - max(keep, seeker.context))
    if needed > stream.origin + stream.at:
        stream.discard(needed - stream.origin - stream.at)
    return stream.origin + stream.at
