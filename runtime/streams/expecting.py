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
    from collections.abc import Sequence
    from typing import Any

    from conicon.runtime.patterns.compiled import Compiled
    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.stream import Stream

    Wanted = Sequence[Any]  # strings and compiled patterns
    Seeker = StringSeeker | PatternSeeker
    # Which of the wanted things it is, the positions of its ends, and a pattern's groups.
    Sighting = tuple[int, int, int, Match | None]

LONGEST_MATCH = 1 << 16  # that is sure to be found, unless the caller keeps more
_LOOK_AHEAD = 8  # characters after a match, which are enough to settle most


def find_earliest(stream: Stream, wanted: Wanted, keep: int) -> Sighting | Fail:
    """Wait for a match. Input is discarded on the way, all but `keep` characters before it."""
    if stream.busy:
        stream.require(0)  # queue behind the reader that is waiting
    while (best := glance(stream, wanted)) is FAIL:
        if not await_change(stream, stream.origin + stream.at, len(stream.buffer) - stream.at):
            return FAIL
    return best or _look_nearby(stream, wanted) or _seek(stream, wanted, keep)


def glance(stream: Stream, wanted: Wanted) -> Sighting | Fail | None:
    """Search all that is unread, if that is sure to be quick. None if not."""
    at = stream.at
    if len(stream.buffer) - at > SHORT:
        return None
    best = search_short_text(stream.buffer[at:], wanted)
    if best is FAIL or best is None:
        return best
    if isinstance(stream, Device) and stream.regular:
        return None
    index, start, end, groups = best
    return index, stream.origin + at + start, stream.origin + at + end, groups


def search_short_text(text: bytearray, wanted: Wanted) -> Sighting | Fail | None:
    """The earliest match, by its indexes in the text. None unless that is sure to be quick."""
    best: Sighting | Fail = FAIL
    index, first = 0, SHORT + 1
    for each in wanted:
        if type(each) is str:
            if 0 <= (start := text.find(each.encode("latin-1"))) < first:
                best, first = (index, start, start + len(each), None), start
        elif len(text) > (engine := each.engine).cheap_length:
            return None
        elif found := (engine.simple or engine.compile_simple()).search(text):
            start, end = found.span()
            if start < first:
                best, first = (index, start, end, found), start
        index += 1
    return best


def _look_nearby(stream: Stream, wanted: Wanted) -> Sighting | None:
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


def _seek(stream: Stream, wanted: Wanted, keep: int) -> Sighting | Fail:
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
