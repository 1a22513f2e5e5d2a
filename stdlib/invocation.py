"""Calling what is not known until run time: procedure values, integers and strings."""

from __future__ import annotations

from conicon.runtime.declare import CONICON, ICON, Builtin, builtin, builtins, first_results, shows
from conicon.runtime.errors import IconError, UndeclaredCall, error_state
from conicon.runtime.extensions import c_versions
from conicon.runtime.program import builtin_procedure, program
from conicon.runtime.values.base import FAIL, External, Fail, Reference, Value
from conicon.runtime.values.convert import as_integer, as_string, to_word
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import PROCEDURE, Procedure
from conicon.runtime.values.records import Record
from conicon.runtime.values.variables import NamedVariable, dereference
from conicon.stdlib import catalogue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Entry = Callable[..., Reference]

FIRST_RESULT = "\\1"  # ends the key of a copy of a generator, which returns its first result

_usual_families = ["string_scanning", "strings", "conversions", "structures", "numbers", "files"]
_MOST_OPERANDS = 3
_LONGEST_OPERATOR = len("~===")
_OPERATOR_CHARACTERS = "!%&*+-./:<=>?@[\\]^|~"

_found: dict[tuple[str, int, str], Procedure] = {}  # the built-ins and operators named so far


def _declared(name: str, dialect: str) -> Builtin | None:
    """Importing every family of built-ins takes as long as the rest of a program's start."""
    for family in _usual_families:
        __import__(f"{__package__}.{family}")
        for each in builtins.values():
            if each.name == name and dialect in each.dialects:
                return each
    _usual_families.clear()  # the catalogue has them all from now on
    return catalogue().get((name, dialect))


def _built_in(name: str, arity: int, dialect: str) -> Procedure | None:
    procedure = _found.get((name, arity, dialect))
    if procedure is not None:
        return procedure
    if name[:1].isalpha():
        declared = _declared(name, dialect)
        procedure = builtin_procedure(declared) if declared else None
    elif len(name) <= _LONGEST_OPERATOR and not name.strip(_OPERATOR_CHARACTERS):
        from conicon.stdlib.operators import operator_procedure

        procedure = operator_procedure(name, arity, dialect)
    if procedure is not None:
        _found[name, arity, dialect] = procedure
    return procedure


def _named(name: str, arity: int, dialect: str) -> Procedure | None:
    key = program.globals.get((dialect, name))
    if key is None:
        return _found.get((name, arity, dialect)) or _built_in(name, arity, dialect)
    value = program.namespace[key]
    return value if type(value) is Procedure else None


program.find_procedure = _named


def _proc(x: Value, arity: Value, dialect: str) -> Procedure | Fail:
    if type(x) is Procedure:
        return x
    name = x if type(x) is str else as_string(x)
    if name is None:
        return FAIL
    count = 1 if arity is None else arity if type(arity) is int else to_word(arity)
    if not 0 <= count <= _MOST_OPERANDS:
        raise IconError(205, to_word(count))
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
    A call that wants only the first result may give the complement of its count.
    """
    procedure = callee
    if type(callee) is str:
        count = ~count if count < 0 else count
        key = program.globals.get((dialect, callee))  # as `_named` does, which would cost a call
        if key is not None:
            procedure = program.namespace[key]
        elif callee in _SELECTORS_BY_NUMERAL:
            return _SELECTORS_BY_NUMERAL[callee]
        else:
            procedure = _found.get((callee, count, dialect)) or _built_in(callee, count, dialect)
    elif count < 0:
        return _entry_for_first_result(callee, ~count, dialect, named)
    if type(procedure) is Procedure:
        known = procedure.variables_by_count if variables else procedure.by_count
        return known.get(count) or procedure.entry_for(count, variables)
    if callee is None and error_state.allowance:
        return _refuse_null
    index = callee if type(callee) is int else as_integer(callee)
    if index is not None:
        return SELECTORS.get(index) or _selector(index)
    if isinstance(callee, External):
        return callee.call
    if type(callee) is Cset and (procedure := _named(callee.chars, count, dialect)):
        return procedure.entry_for(count, variables)
    return _refusal(callee, named)


def _entry_for_first_result(callee: Value, count: int, dialect: str, named: int) -> Entry:
    entry = entry_of(callee, count, 0, dialect, named)
    if type(callee) is Procedure:
        if callee.kind == PROCEDURE and entry is callee.entry:
            entry = program.namespace.get(entry.__qualname__ + FIRST_RESULT, entry)
        elif callee.function in first_results:
            first = first_results[callee.function]
            entry = c_versions.before(first, builtins[first].checked)
        callee.by_count[~count] = entry
    return entry


def _refusal(callee: Value, named: int) -> Entry:
    return lambda *arguments: _refuse(callee, *_as_variables(arguments, named))


def _refuse_null(*arguments: Reference) -> Fail:
    """For a call that &error will turn into failure, which no traceback shows."""
    raise IconError(106, None)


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


def _selector(index: int) -> Entry:
    def select(*arguments: Reference) -> Reference | Fail:
        if 0 < index <= len(arguments):
            return arguments[index - 1]
        return arguments[index] if 0 > index >= -len(arguments) else FAIL

    return select


SELECTORS = {index: _selector(index) for index in range(-9, 10)}
_SELECTORS_BY_NUMERAL = {str(index): select for index, select in SELECTORS.items()}


def call_with_variables(
    callee: Value, variables: int, dialect: str, *arguments: Reference
) -> Reference | Fail:
    """A call whose arguments are still variables, in case the callee wants them so."""
    procedure = callee
    if type(callee) is str:
        procedure = _named(callee, len(arguments), dialect) or callee
    if type(procedure) is Procedure:
        keeps_variables = procedure.takes_variables
    else:
        keeps_variables = bool(variables) and as_integer(callee) is not None
    if not keeps_variables:
        arguments = (*map(dereference, arguments),)
    return entry_of(procedure, len(arguments), variables, dialect)(*arguments)


@shows("$callee ! $arguments")
def spread(callee: Value, arguments: Value, variables: int, dialect: str) -> Reference | Fail:
    if type(arguments) is List:
        items = arguments.items
    elif isinstance(arguments, Record):
        items = arguments.as_items(arguments) if arguments.slots else (None,)
    else:
        raise IconError(126, arguments)
    count = len(items) - 1
    entry = None
    if type(callee) is Procedure and not variables:
        if count > callee.arity >= 0:
            count = callee.arity
        entry = callee.by_count.get(count)
    if entry is None:
        entry = entry_of(callee, count, variables, dialect)
    # A call with `*` costs three times as much.
    if count == 1:
        return entry(items[1])
    if count == 2:
        return entry(items[1], items[2])
    if count == 3:
        return entry(items[1], items[2], items[3])
    return entry(*items[1 : count + 1]) if count else entry()


@builtin(only=CONICON)
def apply(p: Value, arguments: Value) -> Value | Fail:
    """Generates the results of p, called with the elements of a list or record."""
    return spread(p, arguments, 0, CONICON)
