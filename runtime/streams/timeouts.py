"""The fast path for `read ! sleep(t)` when the input has already arrived.

No arms are created: the parent does the read itself, and the sleep if it is resumed.
"""

from __future__ import annotations

from conicon.runtime.kernel import race, scheduler
from conicon.runtime.kernel.clock import duration
from conicon.runtime.kernel.process import Process, serials
from conicon.runtime.scanning import scan
from conicon.runtime.streams.device import standard_input
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from conicon.runtime.values.base import Value

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_LONGEST_LINE = 1 << 14


def take_turn() -> bool:
    """Wait behind the ready processes, as a new arm would.

    False if real arms are needed, because the schedule is being traced or must be repeatable.
    """
    if kernel.clock.virtual or type(kernel) is not scheduler.Kernel:
        return False
    if kernel.ready.waiting:
        kernel.step_aside(kernel.ready)
    return True


def has_items(source: Value, count: int) -> bool:
    """Whether `count` items can be read without waiting, or waking a higher priority."""
    stream = scan.stream if source is None else source
    if not isinstance(stream, Stream) or stream.busy or stream.at + count > len(stream.buffer):
        return False
    return type(stream) is not Pipe or not stream.room.holds_above(kernel.current.priority)


def has_result(source: Value, count: int) -> bool:
    results = source.results if type(source) is Process else None
    return results is not None and has_items(results, count)


def has_line(source: Value, count: int) -> bool:
    stream = standard_input if source is None else source
    if not (isinstance(stream, Stream) and stream.characters and has_items(stream, count)):
        return False
    return bool(stream.buffer.find(10, stream.at, stream.at + _LONGEST_LINE) >= 0)


def start_timed_read(
    has_turn: bool, has_arrived: bool, milliseconds: Value, arms: int, *operands: Any
) -> Iterator[Value]:
    """Read directly if that is possible, and otherwise call `start_race(arms, *operands)`."""
    if has_turn and has_arrived and type(milliseconds) is int:
        for _ in range(arms):
            next(serials)
        return _read_then_sleep(operands[0](*operands[arms:]), milliseconds, kernel.clock.now())
    results = race.start_race(arms, *operands)
    results.starts_ahead = has_turn
    return results


def _read_then_sleep(read: Iterator[Value], milliseconds: int, began: int) -> Iterator[Value]:
    for value in read:  # noqa: UP028 (`yield from` would close it, which is slow)
        yield value
    kernel.sleep(began + duration(milliseconds) - kernel.clock.now())
    yield None
