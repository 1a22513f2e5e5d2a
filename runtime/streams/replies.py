"""Short replies that come at once, which `expect` takes without even setting a deadline.

A process runs with cold caches after each wait for the system, so in a dialogue with a command
every instruction counts. That is why `listen_for` does its own reading.
"""

from __future__ import annotations

from os import read

from conicon.runtime.extensions import fastest
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.deadlines import run_within
from conicon.runtime.streams.brief_waits import BRIEF_MILLISECONDS
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.expecting import find_earliest, glance, search_short_text, take
from conicon.runtime.streams.matching import SHORT
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.brief_waits import InputWaiter
    from conicon.runtime.streams.expecting import Wanted
    from conicon.runtime.streams.stream import Stream

    Reply = tuple[int, str, str]  # which thing it is, from 1, its text, and what came before

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_MOST_WAITS = 4  # for an echo, a reply, a prompt, and one to spare
_LONGEST_MILLISECONDS = _MOST_WAITS * BRIEF_MILLISECONDS

NOT_QUICK, SILENCE, END = range(3)


def expect_within(ms: Value, stream: Stream, wanted: Wanted, keep: int) -> Reply | Fail:
    """Discard input to the end of the earliest match, unless the time runs out first."""
    sighting: Any = None
    if not stream.busy and (ms is None or (type(ms) is int and ms > _LONGEST_MILLISECONDS)):
        if isinstance(stream, Device) and keep >= SHORT:
            began = kernel.clock.now()
            if reply := take_quick_reply(stream, wanted):
                kernel.current.timed_out = False
                return reply
            if ms is not None:
                ms -= (kernel.clock.now() - began) // MILLISECOND
        sighting = glance(stream, wanted)
    if type(sighting) is tuple:
        kernel.current.timed_out = False
    elif (sighting := run_within(ms, find_earliest, stream, wanted, keep)) is FAIL:
        return FAIL
    return sighting[0] + 1, *take(stream, sighting, keep)


def take_quick_reply(device: Device, wanted: Wanted) -> Reply | None:
    """None unless the match is near the focus, and a few brief waits bring it."""
    waiter, buffer, at = device.waiter, device.buffer, device.at
    if waiter is None or device.ended or device.busy:
        return None
    if not (device.readable and device.gives_raw_input):
        return None
    if device.transcript is not None or at > device.cut_at or len(buffer) - at > SHORT:
        return None
    if not waiter.is_alone(_LONGEST_MILLISECONDS):
        return None
    heard = listen_for(wanted, waiter, buffer, at, BRIEF_MILLISECONDS)
    device.seen = len(buffer)
    if type(heard) is tuple:
        reply, length, kernel.current.last_match = heard
        device.discard(length)
        return reply
    if heard == SILENCE:
        waiter.lull_at = 0
    elif heard == END:  # a terminal tells of it only once
        device.ended = True
    return None


def listen_for(
    wanted: Wanted, waiter: InputWaiter, buffer: bytearray, at: int, milliseconds: int
) -> tuple[Reply, int, Match | str] | int:
    """Add input to the buffer until there is a match after `at`, or give the reason for stopping.

    With the reply come the length up to its end, and its groups. `c_messages.c` has a twin of this.
    """
    text = buffer[at:]
    best = search_short_text(text, wanted) if text else FAIL
    for _ in range(_MOST_WAITS):
        if best is not FAIL:
            break
        if waiter.poll(milliseconds) != waiter.only_input:
            return SILENCE
        try:
            data = read(waiter.descriptor, SHORT + 1)
        except OSError:  # an ordinary read will meet it too
            return NOT_QUICK
        if not data:
            return END
        buffer += data
        text += data
        best = search_short_text(text, wanted) if len(text) <= SHORT else None
    if best is None or best is FAIL:
        return NOT_QUICK
    index, start, end, groups = best
    characters = text.decode("latin-1")
    matched = characters[start:end]
    return (index + 1, matched, characters[:start]), end, groups or matched


listen_for = fastest(listen_for, "conicon.runtime.streams.c_messages")
