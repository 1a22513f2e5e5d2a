"""The earliest of several strings and patterns in what has arrived, in bounded memory."""

from __future__ import annotations

from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.deadlines import run_within
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.matching import SHORT, await_change, let_others_run
from conicon.runtime.streams.seekers import PatternSeeker, StringSeeker
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.patterns.compiled import Compiled
    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.stream import Stream

    Seeker = StringSeeker | PatternSeeker
    # Which of the wanted things it is, the positions of its ends, and a pattern's groups.
    Sighting = tuple[int, int, int, Match | None]

LONGEST_MATCH = 1 << 16  # that is sure to be found, unless the caller keeps more
_LOOK_AHEAD = 8  # characters after a match, which are enough to settle most
_AMPLE_MILLISECONDS = 25  # more than all the quick replies in a row can take


def find_earliest(stream: Stream, wanted: list[str | Compiled], keep: int) -> Sighting | Fail:
    """Wait for a match. Input is discarded on the way, all but `keep` characters before it."""
    if stream.busy:
        stream.require(0)  # queue behind the reader that is waiting
    while (best := _glance(stream, wanted)) is FAIL:
        if not await_change(stream, stream.origin + stream.at, len(stream.buffer) - stream.at):
            return FAIL
    return best or _look_nearby(stream, wanted) or _seek(stream, wanted, keep)


def find_within(ms: Value, stream: Stream, wanted: list[str | Compiled], keep: int) -> Any:
    """`find_earliest` under a deadline, which a reply that comes at once can do without."""
    if stream.busy or not (ms is None or (type(ms) is int and ms > _AMPLE_MILLISECONDS)):
        return run_within(ms, find_earliest, stream, wanted, keep)
    began = kernel.clock.now()
    while (best := _glance(stream, wanted)) is FAIL:
        if not stream.take_in_quick_reply():
            break
    if type(best) is tuple:
        kernel.current.timed_out = False
        return best
    if ms is not None:
        ms -= (kernel.clock.now() - began) // MILLISECOND
    return run_within(ms, find_earliest, stream, wanted, keep)


def _glance(stream: Stream, wanted: list[str | Compiled]) -> Sighting | Fail | None:
    """Search all that is unread, if that is sure to be quick, as in a dialogue. None if not."""
    at = stream.at
    have = len(stream.buffer) - at
    if have > SHORT:
        return None
    focus, text = stream.origin + at, stream.buffer[at:]
    best: Sighting | None = None
    for index, each in enumerate(wanted):
        if isinstance(each, str):
            start = focus + text.find(each.encode("latin-1"))
            if start >= focus and (best is None or start < best[1]):
                best = index, start, start + len(each), None
        elif have > each.engine.cheap_length:
            return None
        elif have >= each.shortest and (found := each.engine.first_match(text, 0, False)):
            start, end = found.span()
            if best is None or focus + start < best[1]:
                best = index, focus + start, focus + end, found
    if best is None:
        return FAIL
    return None if isinstance(stream, Device) and stream.regular else best


def _look_nearby(stream: Stream, wanted: list[str | Compiled]) -> Sighting | None:
    """A match near the focus that nothing further on could change, as in a search for each line."""
    focus, text = stream.origin + stream.at, stream.buffer[stream.at : stream.at + SHORT]
    winner, start, end, groups = -1, len(text) + 1, 0, None
    for index, each in enumerate(wanted):
        if isinstance(each, str):
            if 0 <= (place := text.find(each.encode("latin-1"))) < start:
                winner, start, end, groups = index, place, place + len(each), None
        elif (found := each.engine.first_match(text, 0, False)) and found.start() < start:
            winner, groups = index, found
            start, end = found.span()
    if winner < 0:
        return None
    for each in wanted:
        if not _is_settled(each, text, start, end):
            return None
    if focus != stream.origin + stream.at:  # another process has read during a long match
        return None
    return winner, focus + start, focus + end, groups


def _is_settled(sought: str | Compiled, text: bytearray, start: int, end: int) -> bool:
    """Whether more text could change no attempt up to `start`, where the best match begins."""
    if isinstance(sought, str):
        return start + len(sought) <= len(text)
    # The last character is no barrier, because `$` looks past a newline.
    if start + sought.reach <= len(text) or 0 in text[start:-1].translate(sought.alphabet):
        return True
    return sought.engine.first_unsettled(text[: end + _LOOK_AHEAD], 0, False) > start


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
            first = stop = focus = stream.origin + stream.at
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
            let_others_run(stop - first)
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
