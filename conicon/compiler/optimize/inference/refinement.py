"""Type narrowing: what the success or failure of an operation says about its operands."""

from functools import cache

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function, Op
from conicon.compiler.optimize.inference.number_rules import COMPARISONS, samples
from conicon.runtime.operators import elements, selection, sequences, walks
from conicon.runtime.values.base import FAIL

_NOT_NULL = kinds.ANY & ~kinds.NULL
_CONVERTED = ("Numeric", "Text", "Members", "str", "int", "Integer", "float", "Number", "Cset")

# For each operand from the first, the kinds that it may have after success, and after failure.
_BY_FUNCTION: dict[Function, tuple[list[int], list[int]]] = {
    primitives.null: ([kinds.NULL], [_NOT_NULL]),
    primitives.not_null: ([_NOT_NULL], [kinds.NULL]),
    primitives.only_taking_values: ([kinds.PROCEDURE], []),
    elements.field: ([kinds.RECORD], []),
    elements.subscript: ([_NOT_NULL], [_NOT_NULL]),
    sequences.size: ([_NOT_NULL], []),
    selection.elements: ([_NOT_NULL], []),
    walks.start: ([_NOT_NULL], []),
    selection.random_element: ([_NOT_NULL], [_NOT_NULL]),
    selection.random_index: ([_NOT_NULL], [_NOT_NULL]),
}


def allowed_kinds(op: Op, types: list[int], succeeded: bool) -> list[int]:
    """The kinds that each leading operand can have, after the operation succeeds or fails."""
    if op.function in _BY_FUNCTION:
        return _BY_FUNCTION[op.function][not succeeded]
    if op.function in COMPARISONS:
        if (types[0] | types[1]) & kinds.TEXT & ~kinds.INTEGER:
            return [kinds.TEXT, kinds.TEXT]
        return _signs(op.function, *map(samples, op.operands, types), succeeded)
    return _required(op) if succeeded else []


@cache
def _signs(function: Function, xs: tuple[int, ...], ys: tuple[int, ...], holds: bool) -> list[int]:
    pairs = [(x, y) for x in xs for y in ys if (function(x, y) is not FAIL) == holds]
    return [sum({kinds.of_value(pair[side]) for pair in pairs}) for side in (0, 1)]


_requirements: dict[Function, list[int]] = {}


def _required(op: Op) -> list[int]:
    """An operand that a function converts cannot have been of a type that does not convert."""
    function = op.function
    if function not in _requirements:
        code = function.__code__
        names = [function.__annotations__[name] for name in code.co_varnames[: code.co_argcount]]
        if op.builtin:
            given = op.builtin.parameters
            masks = [
                _converts(p.annotation) | kinds.NULL * (p.optional or p.default is not None)
                for p in given
            ]
        else:
            masks = [kinds.TEXT if name in _CONVERTED[:3] else kinds.ANY for name in names]
        _requirements[function] = masks
    return _requirements[function]


def _converts(annotation: str) -> int:
    return kinds.TEXT if annotation in _CONVERTED else kinds.of_annotation(annotation)
