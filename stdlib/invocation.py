"""Calling what is not known until run time: procedure values, integers and strings."""

from __future__ import annotations

from conicon.runtime.declare import CONICON, ICON, builtin, shows
from conicon.runtime.errors import IconError, UndeclaredCall
from conicon.runtime.program import builtin_procedure, program
from conicon.runtime.values.base import FAIL, External, Fail, Reference, Value
from conicon.runtime.values.convert import as_integer, as_string, to_position, to_word
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import Procedure
from conicon.runtime.values.records import Record
from conicon.runtime.values.variables import NamedVariable, dereference
from conicon.stdlib import catalogue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Entry = Callable[..., Reference]

_MOST_OPERANDS = 3
_LONGEST_OPERATOR = len("~===")
_OPERATOR_CHARACTERS = "!%&*+-./:<=>?@[\\]^|~"

_operators: dict[tuple[Any, ...], Procedure | None] = {}


def _built_in(name: str, arity: int, dialect: str) -> Procedure | None:
    if name[:1].isalpha():
        declared = catalogue().get((name, dialect))
        return builtin_procedure(declared) if declared else None
    may_be_operator = len(name) <= _LONGEST_OPERATOR and not name.strip(_OPERATOR_CHARACTERS)
    return _operator(name, arity, dialect) if may_be_operator else None


def _operator(*key: Any) -> Procedure | None:
    if key not in _operators:
        from conicon.stdlib.operators import operator_procedure

        _operators[key] = operator_procedure(*key)
    return _operators[key]


def _named(name: str, arity: int, dialect: str) -> Procedure | None:
    key = program.globals.get((dialect, name))
    if key is None:
        return _built_in(name, arity, dialect)
    value = program.namespace[key]
    return value if type(value) is Procedure else None


def _proc(x: Value, arity: Value, dialect: str) -> Procedure | Fail:
    if type(x) is Procedure:
        return x
    name = as_string(x)
    if name is None:
        return FAIL
    count = 1 if arity is None else to_word(arity)
    if not 0 <= count <= _MOST_OPERANDS:
        raise IconError(205, count)
    return (_named if count else _built_in)(name, count, dialect) or FAIL


@builtin("proc", only=ICON)
def icon_proc(x: Value, arity: Value) -> Procedure | Fail:
    """The procedure or operator that x names. With an arity of 0, the built-in function."""
    return _proc(x, arity, ICON)


@builtin("proc", only=CONICON)
def conicon_proc(x: Value, arity: Value) -> Procedure | Fail:
    """The procedure or operator that x names. With an arity of 0, the built-in function."""
    return _proc(x, arity, CONICON)


def entry_of(callee: Value, count: int, variables: int, dialect: str, named: int = 0) -> Entry:
    """What to call with `count` arguments. It gives variables, if `variables` asks for them.

    `named` has a bit for each argument that is a variable, which Icon's traceback shows as one.
    """
    if type(callee) is Procedure:
        return callee.entry_for(count, variables)
    if isinstance(callee, External):
        return callee.call
    index = as_integer(callee)
    if index is not None:
        return _selector(to_position(index, count))
    name = as_string(callee)
    procedure = None if name is None else _named(name, count, dialect)
    if procedure is not None:
        return procedure.entry_for(count, variables)

    return lambda *arguments: _refuse(callee, *_as_variables(arguments, named))


def _as_variables(arguments: tuple[Value, ...], named: int) -> list[Reference]:
    return [
        NamedVariable({"": x}, "", "") if named >> i & 1 else x for i, x in enumerate(arguments)
    ]


@shows("$callee($*arguments)")
def _refuse(callee: Value, *arguments: Reference) -> Fail:
    raise IconError(106, callee)


def require_callee(callee: Value, hint: str, named: int, *arguments: Reference) -> None:
    """Comes before a call of an undeclared name, which `variable` may still have given a value."""
    if callee is None:
        _refuse_undeclared(hint, *_as_variables(tuple(map(dereference, arguments)), named))


@shows("&null($*arguments)")
def _refuse_undeclared(hint: str, *arguments: Reference) -> None:
    raise UndeclaredCall(hint)


def invoke(entry: Entry, *arguments: Value) -> Reference | Fail:
    return entry(*arguments)


def _selector(position: int) -> Entry:
    return lambda *arguments: arguments[position - 1] if 0 < position <= len(arguments) else FAIL


def call_with_variables(
    callee: Value, variables: int, dialect: str, *arguments: Reference
) -> Reference | Fail:
    """A call whose arguments are still variables, in case the callee wants them so."""
    procedure = callee
    if type(callee) is str and as_integer(callee) is None:
        procedure = _named(callee, len(arguments), dialect) or callee
    selects = variables and as_integer(callee) is not None
    if not (selects or (type(procedure) is Procedure and procedure.takes_variables)):
        arguments = tuple(map(dereference, arguments))
    return entry_of(procedure, len(arguments), variables, dialect)(*arguments)


@shows("$callee ! $arguments")
def spread(callee: Value, arguments: Value, variables: int, dialect: str) -> Reference | Fail:
    if not isinstance(arguments, (List, Record)):
        raise IconError(126, arguments)
    values = [*arguments.elements()]
    return entry_of(callee, len(values), variables, dialect)(*values)


@builtin(only=CONICON)
def apply(p: Value, arguments: Value) -> Value | Fail:
    """Generates the results of p, called with the elements of a list or record."""
    return spread(p, arguments, 0, CONICON)
