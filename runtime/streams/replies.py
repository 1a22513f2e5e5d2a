"""Short replies that come at once, which `expect` takes without even setting a deadline.

A process runs with cold caches after each wait for the system, so in a dialogue with a command
every instruction counts. That is why `take_quick_reply` does its own reading and consuming.
"""

from __future__ import annotations

from os import read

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

    from conicon.runtime.streams.expecting import Wanted
    from conicon.runtime.streams.stream import Stream

    Reply = tuple[int, str, str]  # which thing it is, from 1, its text, and what came before

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_WAITS = range(4)  # for an echo, a reply, a prompt, and one to spare
_LONGEST_MILLISECONDS = len(_WAITS) * BRIEF_MILLISECONDS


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
    text = buffer[at:]
    best = search_short_text(text, wanted) if text else FAIL
    for _ in _WAITS:
        if best is not FAIL:
            break
        if waiter.poll(BRIEF_MILLISECONDS) != waiter.only_input:
            waiter.lull_at = 0
            return None
        try:
            data = read(device.descriptor, SHORT + 1)
        except OSError:  # an ordinary read will meet it too
            return None
        if not data:  # a terminal tells of its end only once
            device.ended = True
            return None
        buffer += data
        text += data
        device.seen = len(buffer)
        best = search_short_text(text, wanted) if len(text) <= SHORT else None
    if best is None or best is FAIL:
        return None
    index, start, end, groups = best
    characters = text.decode("latin-1")
    matched = characters[start:end]
    device.discard(end)
    kernel.current.last_match = groups or matched
    return index + 1, matched, characters[:start]
