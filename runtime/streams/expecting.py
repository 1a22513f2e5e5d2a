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
    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.stream import Stream

    Seeker = StringSeeker | PatternSeeker
    # Which of the wanted things it is, the positions of its ends, and a pattern's groups.
    Sighting = tuple[int, int, int, Match | None]

LONGEST_MATCH = 1 << 16  # that is sure to be found, unless the caller keeps more


def find_earliest(stream: Stream, wanted: list[str | Compiled], keep: int) -> Sighting | Fail:
    """Wait for a match. Input is discarded on the way, all but `keep` characters before it."""
    if stream.busy:
        stream.require(0)  # queue behind the reader that is waiting
    # A little text, as in a dialogue, is simply searched again whenever it grows.
    while (have := len(stream.buffer) - stream.at) <= SHORT:
        focus, text = stream.origin + stream.at, stream.buffer[stream.at :]
        best: Sighting | None = None
        for index, each in enumerate(wanted):
            if isinstance(each, str):
                start = focus + text.find(each.encode("latin-1"))
                if start >= focus and (best is None or start < best[1]):
                    best = index, start, start + len(each), None
            elif have >= each.shortest and (found := each.engine.first_match(text, 0, False)):
                start, end = found.span()
                if best is None or focus + start < best[1]:
                    best = index, focus + start, focus + end, found
        if focus != stream.origin + stream.at:
            continue
        if best is None:
            if not await_change(stream, focus, have):
                return FAIL
        elif not _has_more_in_file(stream):
            return best
    return _seek(stream, wanted, keep)


def take(stream: Stream, sighting: Sighting, keep: int) -> tuple[str, str]:
    """Discard input to the end of a match. Gives its text, and `keep` characters before that."""
    _, start, end, found = sighting
    buffer, at = stream.buffer, stream.at
    start, end = start - stream.origin, end - stream.origin
    text = buffer[start:end].decode("latin-1")
    before = buffer[start - keep if start - keep > at else at : start].decode("latin-1")
    stream.observe(end)
    stream.discard(end - at)
    kernel.current.last_match = found or text
    return text, before


def _seek(stream: Stream, wanted: list[str | Compiled], keep: int) -> Sighting | Fail:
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
            return seekers.index(best), best.start, best.end, best.found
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


def _discard_surplus(stream: Stream, seekers: list[Seeker], stop: int, keep: int) -> int:
    """Drop what no match needs, and give the new focus."""
    needed = stop - keep
    for seeker in seekers:
        seeker.narrow(stream)
        needed = min(needed, seeker.start - max(keep, seeker.context))
    if needed > stream.origin + stream.at:
        stream.discard(needed - stream.origin - stream.at)
    return stream.origin + stream.at
