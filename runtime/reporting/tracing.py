"""&trace and &level. Only programs that can use them are compiled with calls to these hooks."""

from __future__ import annotations

from itertools import islice

from conicon.runtime.kernel import coexpressions
from conicon.runtime.reporting.frames import Activation, current_activations
from conicon.runtime.streams.device import standard_error
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.image import brief

_FILE_WIDTH = 13


class _Trace:
    __slots__ = ("remaining", "level")

    def __init__(self) -> None:
        self.remaining = 0
        self.level = 0


trace = _Trace()


def _count_event() -> bool:
    """Whether to show an event. &trace is lowered before it is shown, as in Icon."""
    wanted = trace.remaining != 0
    trace.remaining -= wanted
    return wanted


def _show(place: Activation | None, text: str) -> None:
    _show_at(*((place.file, place.line) if place else ("", 0)), text)


def _show_at(file: str, line: int, text: str) -> None:
    place = f"{file[-_FILE_WIDTH:]:{_FILE_WIDTH}}: {line or '':4}  "
    standard_error.write(f"{place}{'| ' * trace.level}{text}\n")


def _running_and_caller() -> tuple[Activation, Activation | None]:
    running, *callers = islice(current_activations(), 2)
    return running, callers[0] if callers else None


def called() -> None:
    if _count_event():
        running, caller = _running_and_caller()
        _show(caller, running.call())
    trace.level += 1


def resumed() -> None:
    if _count_event():
        running, caller = _running_and_caller()
        _show(caller, f"{running.routine.title} resumed")
    trace.level += 1


def left(verb: str, *result: Value) -> None:
    """The procedure has returned, suspended or failed."""
    trace.level -= 1
    if _count_event():
        running = next(current_activations())
        _show(running, " ".join([running.routine.title, verb, *map(brief, result)]))


def _switched(verb: str, value: Value, target: coexpressions.CoExpression) -> None:
    if not _count_event():
        return
    current = coexpressions.current()
    if verb == "activated":
        running = next(current_activations())
        title, file, line = running.routine.title, running.file, running.line
        event = f": {brief(value)} @"
    else:
        assert current.body is not None
        code = current.body.__code__
        title, file, line = code.co_name, from_system(code.co_filename), code.co_firstlineno
        event = f"returned {brief(value)} to" if verb == "returned" else "failed to"
    names = [f"co-expression_{each.serial}" for each in (current, target)]
    _show_at(file, line, f"{title}; {names[0]} {event} {names[1]}")


coexpressions.hooks.on_switch = _switched
