"""Patterns for `match` and `find`, whose answers must not depend on how the input was cut up.

The text that a pattern sees begins at the focus. Offsets count from there.
"""

from __future__ import annotations

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import EVERYTHING, Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.patterns.automaton import State
    from conicon.runtime.patterns.compiled import Compiled

SHORT = 256  # characters, which the engine may go over again and again
BLOCK = 2048  # characters that an automaton reads between preemption points
_UNINTERRUPTED = 1 << 14
_WIDEST = 2048  # that the engine is given at once, unless one match needs more


def let_others_run(searched: int) -> None:
    """Pause in a long search. A short one must use what has arrived, even if it has no time."""
    if searched > _UNINTERRUPTED and kernel.attention and kernel.concurrent:
        kernel.pause_in_read()


def _find_change(buffer: bytearray, before: tuple[Stream, int, int], start: int, stop: int) -> int:
    stream, focus, have = before
    is_same = stream.origin + stream.at == focus and len(buffer) - stream.at == have
    return -1 if is_same else stream.at


def await_change(stream: Stream, focus: int, have: int) -> bool:
    """Wait until more than `have` characters are unread, or the focus moves. False at the end."""
    if not stream.busy:  # no other reader can then take any meanwhile
        return stream.require(have + 1)
    return stream.search(_find_change, (stream, focus, have), have, 0) >= 0


def locate(
    stream: Stream, pattern: Compiled, offset: int, is_anchored: bool, limit: int = EVERYTHING
) -> int:
    """Where a match at `offset` ends, or if it is not anchored, where the next one begins.

    Gives -1 if there is none before `limit`. A match becomes the process's last.
    """
    while offset <= limit and stream.require(offset):
        focus = stream.origin + stream.at
        start, width, is_closed = offset, SHORT, False
        only_here = is_anchored or pattern.is_anchored
        while focus == stream.origin + stream.at:
            have = min(len(stream.buffer) - stream.at, limit)
            stop = min(have, start + width)
            base = max(0, start - pattern.context)
            text = stream.buffer[stream.at + base : stream.at + stop]
            unsettled = EVERYTHING
            if stop < have or not (is_closed or stream.ended or stop == limit):
                unsettled = base + pattern.engine.first_unsettled(text, start - base, only_here)
            found = None
            if unsettled > start:
                found = pattern.engine.first_match(text, start - base, only_here)
            if focus != stream.origin + stream.at:
                break
            if found is not None and base + found.start() < unsettled:
                kernel.current.last_match = found
                stream.observe(stream.at + base + found.end())
                return base + (found.end() if is_anchored else found.start())
            if unsettled == EVERYTHING or (only_here and unsettled > stop):
                return -1
            start = min(unsettled, stop)
            width = max(min(2 * width, _WIDEST), 2 * (stop - start))
            if stop < have:
                let_others_run(stop - offset)
            elif stop - start <= SHORT:
                is_closed = not await_change(stream, focus, have)
            else:
                is_closed = not _await_settling(stream, pattern, start, have)
    return -1


def _await_settling(stream: Stream, pattern: Compiled, start: int, have: int) -> bool:
    """`await_change`, repeated for as long as the match at `start` is sure to be unsettled."""
    at, focus = stream.at, stream.origin + stream.at
    state: State = pattern.start_state(False, stream.buffer[at + max(0, start - 1) : at + start])
    read = start
    while await_change(stream, focus, have):
        while focus == stream.origin + stream.at and read < len(stream.buffer) - stream.at:
            block = stream.buffer[stream.at + read : stream.at + read + BLOCK]
            state, read = state.after(block), read + len(block)
            if state.is_alarming():
                if isinstance(stream, Device):  # the alarm may be needless, and come at every read
                    stream.take_in_within_limit(2 * have)
                return True
            let_others_run(read)
        if focus != stream.origin + stream.at:
            return True
        have = read
    return False
