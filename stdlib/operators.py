"""Operators as procedures, for calls such as "+"(1, 2)."""

from __future__ import annotations

from conicon.runtime import scanning
from conicon.runtime.declare import ICON, as_generator
from conicon.runtime.extensions import c_versions
from conicon.runtime.kernel import coexpressions
from conicon.runtime.operators import arithmetic, elements, selection, sequences, walks
from conicon.runtime.values.base import FAIL, Fail, Reference, Value
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import FUNCTION, GeneratorType, Procedure
from conicon.runtime.values.variables import dereference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from conicon.runtime.declare import Function

BINARY: dict[str, Function] = {
    "+": arithmetic.add,
    "-": arithmetic.subtract,
    "*": arithmetic.multiply,
    "/": arithmetic.divide,
    "%": arithmetic.remainder,
    "^": arithmetic.power,
    "<": arithmetic.less,
    "<=": arithmetic.less_or_equal,
    "=": arithmetic.equal,
    "~=": arithmetic.unequal,
    ">=": arithmetic.greater_or_equal,
    ">": arithmetic.greater,
    "<<": sequences.before,
    "<<=": sequences.before_or_same,
    "==": sequences.same,
    "~==": sequences.different,
    ">>=": sequences.after_or_same,
    ">>": sequences.after,
    "===": sequences.identical,
    "~===": sequences.distinct,
    "||": sequences.concatenate,
    "|||": sequences.concatenate_lists,
    "++": sequences.union,
    "**": sequences.intersection,
    "--": sequences.difference,
}

UNARY: dict[str, Function] = {
    "+": arithmetic.numeric,
    "-": arithmetic.negate,
    "*": sequences.size,
    "~": sequences.complement,
    "^": coexpressions.refresh,
}


def _to_by(first: Value, last: Value, step: Value) -> Iterator[int]:
    start, stop = (arithmetic.range_bound(bound, first, last, step) for bound in (first, last))
    stride = arithmetic.range_step(step, first, last)
    yield from range(start, stop + (1 if stride > 0 else -1), stride)


def _tab_match(text: Value) -> str | Fail:
    scan = scanning.scan
    start, stop = scan.pos, scanning.match_target(text, scan.subject, scan.pos)
    if not isinstance(stop, int):
        return FAIL
    scan.pos = stop
    return scan.subject[start - 1 : stop - 1]


def _stream_match(text: Value) -> Iterator[Value]:
    from conicon.runtime.streams.backtracking import undoing_focus
    from conicon.stdlib import catalogue

    position = catalogue()["match", "conicon"].checked(text)
    if position is not FAIL:
        yield from undoing_focus(catalogue()["advance", "conicon"].checked)(position)


def _assign(target: Reference, value: Reference) -> Reference | Fail:
    return elements.assign(target, dereference(value)) or target


def _swap(x: Reference, y: Reference) -> Reference | Fail:
    old_x, old_y = dereference(x), dereference(y)
    return elements.assign(x, old_y) or elements.assign(y, old_x) or x


def _reversible(assignment: Function, *, both: bool) -> Function:
    def generate(x: Reference, y: Reference) -> Iterator[Reference]:
        saved = [(variable, dereference(variable)) for variable in ((x, y) if both else (x,))]
        if assignment(x, y) is not FAIL:
            yield x
            for variable, value in saved:
                elements.assign(variable, value)

    return generate


def _subscript(x: Reference, i: Reference) -> Reference | Fail:
    container, index = dereference(x), dereference(i)
    if elements.subscript(container, index) is FAIL:
        return FAIL
    return elements.as_variable(x, container, index)


def _section(x: Reference, i: Reference, j: Reference) -> Reference | Fail:
    whole, first, second = map(dereference, (x, i, j))
    result = elements.section(whole, first, second)
    if result is FAIL or type(whole) is not str:
        return result
    return elements.as_variable(x, whole, elements.section_index(whole, first, second, result))


def _random(x: Reference) -> Reference | Fail:
    whole = dereference(x)
    index = selection.random_index(whole)
    return FAIL if index is FAIL else elements.as_variable(x, selection.container_of(whole), index)


def _elements(x: Reference) -> Iterator[Reference]:
    whole = dereference(x)
    for index in walks.indexes(whole) if type(whole) is List else selection.indexes(whole):
        yield elements.as_variable(x, selection.container_of(whole), index)


WITH_VARIABLES: dict[tuple[str, int], Function] = {
    (":=", 2): _assign,
    (":=:", 2): _swap,
    ("<-", 2): _reversible(_assign, both=False),
    ("<->", 2): _reversible(_swap, both=True),
    ("[]", 2): _subscript,
    ("[:]", 3): _section,
    ("?", 1): _random,
    ("!", 1): _elements,
    ("/", 1): lambda x: x if dereference(x) is None else FAIL,
    ("\\", 1): lambda x: FAIL if dereference(x) is None else x,
}

_WITH_VALUES: dict[int, dict[str, Function]] = {
    1: {**UNARY, ".": dereference},
    2: BINARY,
    3: {"...": _to_by},
}

# One object for each operator, so that `proc("+", 2) === proc("+", 2)`.
_procedures: dict[tuple[str, int, str], Procedure] = {}


def _with_values(name: str, arity: int, dialect: str) -> Function | None:
    if (name, arity) == ("=", 1):
        is_icon = dialect == ICON
        return (
            scanning.undoing_position(c_versions.before(_tab_match)) if is_icon else _stream_match
        )
    return _WITH_VALUES.get(arity, {}).get(name)


def _taking_any_number(function: Function, arity: int) -> Function:
    nulls = (None,) * arity
    return lambda *operands: function(*(operands + nulls)[:arity])


def _giving_values(entry: Function) -> Function:
    def dereferenced(*operands: Reference) -> Value:
        result = entry(*operands)
        if type(result) is GeneratorType:
            return as_generator(map(dereference, result))
        return dereference(result)

    return dereferenced


def operator_procedure(name: str, arity: int, dialect: str) -> Procedure | None:
    key = name, arity, dialect
    if key not in _procedures:
        with_variables = WITH_VARIABLES.get((name, arity))
        with_values = _with_values(*key)
        function = with_variables or with_values
        if function is None:
            return None
        variable_entry = c_versions.before(function, _taking_any_number(function, arity))
        entry = _giving_values(variable_entry) if with_variables else variable_entry
        refers = bool(with_variables)
        procedure = Procedure(name, FUNCTION, arity, entry, variable_entry, refers, function)
        # With the right number of operands, nothing need come between the caller and the operator.
        procedure.variables_by_count[arity] = direct = c_versions.before(function)
        if not refers:
            procedure.by_count[arity] = direct
        _procedures[key] = procedure
    return _procedures[key]
