"""Calling anything: procedures, activations, and values that must be compiled first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from conicon.ez.kernel.frames import ENTRY, Frame, Mode, compiled
from conicon.ez.kernel.machine import enter, machine
from conicon.ez.syntax.outline import Origin, Outline
from conicon.ez.syntax.tree import Mistake
from conicon.ez.values import convert
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import (
    Builtin,
    Definition,
    Procedure,
    define,
    home_of,
    outline_of,
    sole_specification,
)
from conicon.ez.values.tables import Table, sequence
from conicon.runtime.values.base import Fail

PROCEDURE, RESUMPTION, ITERATION = "Procedure", "Resumption", "Iteration"
LOOP_VALUES = 3  # a for-in loop's subject, its keys, and how many of them it has visited

STRING = Origin("<string>")
_DEEPEST_NESTING = 40


def call(callee: Value, *arguments: Value) -> Value | Fail:
    if type(callee) is Builtin:
        return callee.entry(*arguments[: callee.arity])
    if type(callee) is not Procedure:
        if is_activation(callee):
            return _resume(activate(callee, arguments))
        callee = as_procedure(callee)
    definition, outline = callee.definition, callee.definition.outline
    given = [*arguments[: len(outline.parameters)]]
    if outline.uses_arg or machine.nesting > _DEEPEST_NESTING:
        given += [None] * (len(outline.variables) - len(given))
        pending = _actuals(outline, arguments)
        return enter(Frame(definition, Mode.RESUMED, ENTRY, None, given, pending))
    callee.entry, callee.arity = compiled(definition, Mode.CALLED), len(outline.parameters)
    machine.nesting += 1
    try:
        return callee.entry(*given)
    finally:
        machine.nesting -= 1


def _resume(frame: Frame) -> Value:
    """Resumes the frame directly if it can, since the scheduler would unwind every call."""
    if machine.attention or machine.nesting > _DEEPEST_NESTING:
        return enter(frame)
    machine.nesting += 1
    try:
        return frame.resume(None)
    finally:
        machine.nesting -= 1


def _actuals(outline: Outline, arguments: Sequence[Value]) -> list[Value]:
    return [sequence(arguments)] if outline.uses_arg else []


# Compiling


def compile_text(
    text: str,
    borrowed: Sequence[str] = (),
    inherited: Mapping[str, Table] | None = None,
    is_specification: bool = False,
    origin: Origin = STRING,
) -> Definition:
    """Leaves the reason in `errors`, as well as raising it, if the text does not compile."""
    root = machine.process.root
    try:
        outline = outline_of(text, is_specification, tuple(borrowed))
    except Mistake as mistake:
        _, line, column = STRING.moved(text, 0, mistake.start)
        message = mistake.message.encode().decode("latin-1")
        reason = f"line {line}, column {column + 1}: {message}"
        home_of("errors", root).set("errors", reason + "\n")
        raise Uncompilable("procedure expected", text, reason) from None
    return define(outline, origin, root, inherited or {})


class Uncompilable(EzError):
    pass


def as_procedure(value: Value) -> Procedure:
    if type(value) is Procedure:
        return value
    if value is None:
        raise EzError("procedure expected", value)
    return Procedure(compile_text(convert.string(value)))


# Activations


def is_activation(value: Value) -> bool:
    return type(value) is Table and value.get(PROCEDURE) is not None


def new_activation(procedure: Procedure | Builtin) -> Table:
    names = procedure.definition.outline.variables if isinstance(procedure, Procedure) else []
    return Table({**dict.fromkeys(names), PROCEDURE: procedure, RESUMPTION: 1})


def procedure_of(activation: Table) -> Procedure:
    """Text is compiled in place, and can use the activation's entries as its locals."""
    found = activation.get(PROCEDURE)
    if type(found) is Procedure:
        return found
    if found is None:
        raise EzError("Procedure entry missing")
    if type(found) is Builtin:
        return Procedure(compile_text(f"{found.source}({_forwarded(found)})"))
    text = convert.string(found)
    try:
        plain = outline_of(text, False)
        is_specification = sole_specification(plain.body) is not None
        borrowed = [] if is_specification else [*filter(activation.has, plain.free)]
    except Mistake:
        is_specification, borrowed = False, []  # compiling it will say why
    procedure = Procedure(compile_text(text, borrowed, None, is_specification))
    activation.set(PROCEDURE, procedure)
    return procedure


def _forwarded(builtin: Builtin) -> str:
    return ", ".join(f"`arg`({number})" for number in range(1, min(builtin.arity, 16) + 1))


def activate(activation: Table, arguments: Sequence[Value], mode: Mode = Mode.ACTIVATED) -> Frame:
    definition = procedure_of(activation).definition
    outline = definition.outline
    number = activation.get(RESUMPTION)
    if type(number) is not int:
        number = 1 if number is None else convert.to_integer(number)
    if number is None or not 1 <= number <= len(outline.points):
        raise EzError("invalid resumption point", activation.get(RESUMPTION))
    for index, argument in enumerate(arguments[: len(outline.parameters)]):
        if argument is not None:
            activation.set(outline.parameters[index], argument)
    if not activation.is_record:
        for name in outline.variables:
            if name not in activation.entries and not activation.has(name):
                activation.set(name, None)
    pending = _actuals(outline, arguments)
    for depth in range(outline.points[number - 1].loops):
        pending += _loop_state(activation.get(ITERATION), depth * LOOP_VALUES)
    return Frame(definition, mode, -number, activation, [], pending)


def _loop_state(saved: Value, base: int) -> list[Value]:
    """A loop that was never begun has nothing more to visit."""
    if type(saved) is Table:
        subject, keys, visited = (saved.get(base + n) for n in range(1, LOOP_VALUES + 1))
        if type(keys) is Table and type(visited) is int:
            return [subject, keys, visited]
    return [None, Table({}), 0]


def leave(activation: Value, number: Value, loops: Value) -> None:
    """Notes where the next call of an activation goes on, and in which for-in loops."""
    if not activation.is_record or activation.has(RESUMPTION):
        activation.set(RESUMPTION, number)
    if activation.is_record:
        return
    if loops:
        activation.set(ITERATION, sequence(loops))
    else:
        activation.remove(ITERATION)
