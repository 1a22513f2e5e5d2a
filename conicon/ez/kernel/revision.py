"""Assignment to part of a value, which for a procedure means changing its code in place."""

from __future__ import annotations

from conicon.ez.kernel.calls import Uncompilable, compile_text
from conicon.ez.kernel.frames import ENTRY, Frame, compiled
from conicon.ez.kernel.machine import machine
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.syntax.outline import Point
from conicon.ez.values import convert, subscripts
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import Definition, Procedure
from conicon.ez.values.tables import Table
from conicon.runtime.values.base import FAIL, Fail

# The assignments give None if there is no such part, and otherwise the whole value that the
# subject's variable must now hold. They fail if the subject was changed in place.


def assign_entry(subject: Value, key: Value, new: Value) -> Value | Fail:
    if type(subject) is Table:
        subject.set(key, new)
        return FAIL
    if type(subject) is Procedure:
        return _replace(subject, subscripts.numbered_point(subject, convert.integer(key)), new)
    return subscripts.new_table(key, new)


def assign_section(
    subject: Value, first: Value, second: Value, counted: Value, new: Value
) -> Value | Fail:
    if type(subject) is Procedure:
        return _replace(subject, subscripts.surrounding_point(subject, first, second, counted), new)
    return subscripts.spliced(subject, first, second, counted, new)


def assign_in_table(subject: Value, key: Value, new: Value) -> Fail | None:
    """Fails unless the subject is a table."""
    if type(subject) is not Table:
        return FAIL
    subject.set(key, new)
    return None


def assign_cell(cell: Value, new: Value) -> None:
    cell.table.set(cell.name, new)


def not_a_variable(subject: Value) -> None:
    raise EzError("variable expected", subject)


def _replace(procedure: Procedure, point: Point | None, new: Value) -> Fail | None:
    if point is None:
        return None
    text, source = convert.string(new), procedure.source
    if text and point.start == point.stop:
        text = point.before + text + point.after
    try:
        revise(procedure, source[: point.start] + text + source[point.stop :])
    except Uncompilable as error:
        raise EzError("the changed procedure would not compile", new, error.detail) from None
    return FAIL


def revise(procedure: Procedure, source: str) -> None:
    """Names that the procedure already used keep their bindings."""
    old = procedure.definition
    new = compile_text(source, old.borrowed, old.bindings, old.is_specification, old.origin)
    procedure.redefine(new)
    machine.revised.add(procedure)
    for process in Scheduler.current.processes.values():
        if process is not machine.process:
            for depth, frame in enumerate(process.stack):
                if frame.definition is old and _move(frame, new):
                    Scheduler.current.touch(process, depth)


def _common_length(one: str, other: str) -> int:
    shorter = min(len(one), len(other))
    return next((n for n in range(shorter) if one[n] != other[n]), shorter)


def _move(frame: Frame, new: Definition) -> bool:
    """Moves a waiting frame to the new code, unless the change is at the place where it waits."""
    before, after = frame.definition.source, new.source
    if frame.place < -1:
        return False
    place = frame.place
    if place > ENTRY:
        same_start = _common_length(before, after)
        same_end = _common_length(before[same_start:][::-1], after[same_start:][::-1])
        if place > len(before) - same_end:
            place += len(after) - len(before)
        elif place > same_start:
            return False
    found = compiled(new, frame.mode).places.get(place)
    if found is None or found[1] != len(frame.pending):
        return False
    if frame.activation is None:
        values = frame.named_values()
        frame.variables = [values.get(name) for name in new.outline.variables]
    frame.definition, frame.place = new, place
    return True
