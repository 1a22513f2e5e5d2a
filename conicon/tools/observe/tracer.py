"""Turning what calls, streams and processes do into events, for one or more sinks."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass

from conicon.runtime.kernel import deadlines
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.race import Race
from conicon.runtime.kernel.scheduler import Kernel, extend_kernel, kernel
from conicon.runtime.reporting import events
from conicon.runtime.reporting.frames import Activation, current_activations
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import Entity, Value
from conicon.runtime.values.image import brief, escaped

CALLS, STREAMS, PROCESSES = CATEGORIES = events.CALLS, events.STREAMS, "processes"

_CHARACTERS_AROUND = 12
_VALUES_AROUND = 3


@dataclass
class Event:
    category: str
    verb: str
    text: str
    time: int  # nanoseconds on the program's clock
    process: int  # the serial number of the one that it happens to
    coexpression: int  # the serial number of the one that the process is in, or 0
    depth: int
    file: str
    line: int  # 0 where no procedure is running
    focus: tuple[str, str] | None = None  # what lies before it and after it


class Tracer(events.Observer):
    def __init__(
        self,
        categories: Collection[str],
        only: Collection[str],
        sinks: list[Callable[[Event], None]],
    ) -> None:
        self._categories = categories
        self._only = only
        self._sinks = sinks
        self._depths: dict[tuple[int, int], int] = {}

    def start(self) -> None:
        events.observers.append(self)
        self._watch_deadlines()
        if STREAMS in self._categories:
            self._watch_undoing()
            self._watch_discarding()
        if PROCESSES in self._categories:
            self._watch_processes()
            self._watch_races()

    def _emit(
        self,
        category: str,
        verb: str,
        text: str,
        process: Process | None = None,
        place: Activation | None = None,
        focus: tuple[str, str] | None = None,
    ) -> None:
        # Once a process is on a queue, the kernel runs on its stack, but the event is not its own.
        running = None if kernel.current.queue else next(current_activations(), None)
        if category in self._categories and self._is_selected(running):
            stack, place = _stack_of(process or kernel.current), place or running
            where = (place.file, place.line) if place else ("", 0)
            depth = self._depths.get(stack, 0)
            event = Event(category, verb, text, kernel.clock.now(), *stack, depth, *where, focus)
            for sink in self._sinks:
                sink(event)

    def _is_selected(self, running: Activation | None) -> bool:
        return not self._only or (running is not None and running.routine.title in self._only)

    def _indent(self, levels: int) -> None:
        if CALLS in self._categories and self._is_selected(next(current_activations())):
            stack = _stack_of(kernel.current)
            self._depths[stack] = self._depths.get(stack, 0) + levels

    # Calls

    def entered(self, resumed: bool) -> None:
        stack = current_activations()
        running, caller = next(stack), next(stack, None)
        verb, text = ("resume", running.routine.title) if resumed else ("call", running.call())
        self._emit(CALLS, verb, text, place=caller)
        self._indent(1)

    def left(self, verb: str, *result: Value) -> None:
        self._indent(-1)
        title = next(current_activations()).routine.title
        self._emit(CALLS, verb, " ".join([title, *map(brief, result)]))

    # Streams

    def advanced(self, source: Value, result: Value) -> None:
        if isinstance(source, Stream):
            self._emit(
                STREAMS, "advance", f"{source.image()} {brief(result)}", focus=_around(source)
            )
        else:
            self._emit(STREAMS, "advance", f"{brief(source)} {brief(result)}")

    def _watch_undoing(self) -> None:
        return_to = Stream.return_to

        def reporting(stream: Stream, position: int) -> None:
            distance = stream.origin + stream.at - position
            return_to(stream, position)
            self._emit(STREAMS, "undo", f"{stream.image()} back {distance}", focus=_around(stream))

        Stream.return_to = reporting  # type: ignore[method-assign,assignment]

    def _watch_discarding(self) -> None:
        discard = Stream.discard

        def reporting(stream: Stream, count: int) -> None:
            dropped = brief(stream.items(0, count))
            discard(stream, count)
            self._emit(STREAMS, "discard", f"{stream.image()} {dropped}", focus=_around(stream))

        Stream.discard = reporting  # type: ignore[method-assign,assignment]

    # Processes

    def _watch_processes(tracer) -> None:
        class TracedKernel(Kernel):
            __slots__ = ()

            puts_off_arms = False

            def start(self, process: Process) -> None:
                super().start(process)
                tracer._emit(PROCESSES, "create", _name(process))

            def wait(self, queue: WaitQueue | None, awaited: Entity | None = None) -> None:
                if queue is not None and queue is not self.ready:
                    reason = f"{queue.purpose} {awaited.image()}" if awaited else queue.purpose
                    tracer._emit(PROCESSES, "block", f"{_name(self.current)} waits for {reason}")
                super().wait(queue, awaited)

            def doze(self, deadline: int) -> None:
                reason = self.sleepers.purpose
                tracer._emit(PROCESSES, "block", f"{_name(self.current)} waits for {reason}")
                super().doze(deadline)

            def wake(self, process: Process) -> None:
                tracer._emit(PROCESSES, "wake", _name(process), process)
                super().wake(process)

            def wake_ahead(self, process: Process) -> None:
                tracer._emit(PROCESSES, "wake", _name(process), process)
                super().wake_ahead(process)

            def wake_first(self, queue: WaitQueue) -> None:
                self.wake(queue.take())

            def retire(self, process: Process) -> None:
                has_ended = process is self.current and next(current_activations(), None) is None
                tracer._emit(PROCESSES, "end" if has_ended else "kill", _name(process), process)
                tracer._depths.pop((process.serial, 0), None)
                super().retire(process)

        extend_kernel(TracedKernel)

    def _watch_deadlines(self) -> None:
        time_out = deadlines.time_out

        def reporting(process: Process, guards: list[Lock] | tuple[()]) -> None:
            stack = _stack_of(process)
            calls = [each for each in current_activations() if each.routine.role == "procedure"]
            while self._depths.get(stack, 0) > sum(map(self._is_selected, calls)):
                self._depths[stack] -= 1
                self._emit(CALLS, "unwind", "a call whose time has run out")
            self._emit(PROCESSES, "timeout", _name(process))
            time_out(process, guards)

        deadlines.time_out = reporting  # type: ignore[assignment]

    def _watch_races(self) -> None:
        next_result = Race.__next__

        def reporting(race: Race) -> Value:
            value = next_result(race)
            assert race.contest is not None and race.contest.winner is not None
            self._emit(PROCESSES, "won", f"{_name(race.contest.winner)} with {brief(value)}")
            return value

        Race.__next__ = reporting  # type: ignore[method-assign,assignment]


def _stack_of(process: Process) -> tuple[int, int]:
    """Calls nest within a co-expression, or within a process that is in none."""
    running = process.coexpression
    return process.serial, running.serial if running and running.body else 0


def _name(process: Process) -> str:
    return process.image() + (f" (arm {process.arm_number})" if process.arm_number else "")


def _around(stream: Stream) -> tuple[str, str]:
    reach = _CHARACTERS_AROUND if stream.characters else _VALUES_AROUND
    sides = (
        stream.buffer[max(0, stream.at - reach) : stream.at],
        stream.buffer[stream.at : stream.at + reach],
    )
    if stream.characters:
        return escaped(sides[0].decode("latin-1")), escaped(sides[1].decode("latin-1"))
    return ",".join(map(brief, sides[0])), ",".join(map(brief, sides[1]))
