"""`read ! sleep(t)`, where the input has already arrived: the parent does the work of both arms."""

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

kernel = scheduler.kernel  # CPython calls the methods of an imported name slowly

_LONGEST_LINE = 1 << 14


def take_turn() -> bool:
    """Wait behind the ready processes, as an arm would. False if the arms might be missed."""
    if kernel.clock.virtual or type(kernel) is not scheduler.Kernel:
        return False
    if kernel.ready.waiting:
        kernel.step_aside(kernel.ready)
    return True


def has_items(source: Value, count: int) -> bool:
    """Whether that many can be read with no wait, and with no higher priority to wake."""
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
    """The arms and the operands are those of `start_race`."""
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
