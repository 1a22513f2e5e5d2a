"""Rules for arithmetic, comparison and conversion. They follow the signs of integers."""

from collections.abc import Callable
from functools import cache

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.focus import after_result, from_focus
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Constant, Op, Operand
from conicon.compiler.ir.kinds import (
    CSET,
    INTEGER,
    NEGATIVE,
    NUMBER,
    POSITIVE,
    REAL,
    STRING,
    TEXT,
    ZERO,
)
from conicon.compiler.optimize.inference.facts import FAILS, Facts
from conicon.compiler.optimize.inference.rules import as_declared, rule
from conicon.runtime import scanning
from conicon.runtime.operators import arithmetic, focus, selection, sequences, walks
from conicon.stdlib import conversions, numbers, stream_scanning, stream_steps, string_scanning

# Three integers of each sign are enough to meet every sign that a result can have.
_SAMPLES = {NEGATIVE: (-3, -2, -1), ZERO: (0,), POSITIVE: (1, 2, 3)}


def as_number(type_: int) -> int:
    return NUMBER if type_ & (STRING | CSET) else type_ & NUMBER


def as_integer(type_: int) -> int:
    return INTEGER if type_ & (STRING | CSET | REAL) else type_ & INTEGER


def samples(operand: Operand, type_: int) -> tuple[int, ...]:
    """Integers that represent a type. 1 and -1 are exact, to get signs from `n - 1`, `i >= 1`."""
    if isinstance(operand, Constant) and type(operand.value) is int and abs(operand.value) == 1:
        return (operand.value,)
    return tuple(each for sign, values in _SAMPLES.items() if type_ & sign for each in values)


@cache
def _signs(function: Callable[[int, int], object], xs: tuple[int, ...], ys: tuple[int, ...]) -> int:
    divides = function in (arithmetic.divide, arithmetic.remainder)
    return sum({kinds.of_value(function(x, y)) for x in xs for y in ys if y or not divides})


@rule(
    arithmetic.add,
    arithmetic.subtract,
    arithmetic.multiply,
    arithmetic.divide,
    arithmetic.remainder,
)
def _arithmetic(facts: Facts, op: Op, x: int, y: int) -> int:
    x, y = as_number(x), as_number(y)
    real = REAL if x and y and (x | y) & REAL else 0
    return real | _signs(op.function, samples(op.operands[0], x), samples(op.operands[1], y))


@rule(numbers.iand, numbers.ior, numbers.ixor)
def _bitwise(facts: Facts, op: Op, i: int, j: int) -> int:
    i, j = as_integer(i), as_integer(j)
    natural = not (i & j if op.function is numbers.iand else i | j) & NEGATIVE
    return ZERO | POSITIVE if natural else INTEGER


@rule(numbers.ishift)
def _shift(facts: Facts, op: Op, i: int, places: int) -> int:
    return as_integer(i) | ZERO


@rule(arithmetic.power)
def _power(facts: Facts, op: Op, x: int, y: int) -> int:
    x, y = as_number(x), as_number(y)
    integers = (INTEGER if x & NEGATIVE else ZERO | POSITIVE) if x & INTEGER and y & INTEGER else 0
    return integers | (x | y) & REAL


@rule(arithmetic.negate)
def _negate(facts: Facts, op: Op, x: int) -> int:
    x = as_number(x)
    return x & (ZERO | REAL) | NEGATIVE * bool(x & POSITIVE) | POSITIVE * bool(x & NEGATIVE)


@rule(arithmetic.numeric)
def _numeric(facts: Facts, op: Op, x: int) -> int:
    return as_number(x)


@rule(numbers.abs_)
def _abs(facts: Facts, op: Op, n: int) -> int:
    return as_number(n) & ~NEGATIVE | POSITIVE * bool(as_number(n) & NEGATIVE)


COMPARISONS = (
    arithmetic.less,
    arithmetic.less_or_equal,
    arithmetic.equal,
    arithmetic.unequal,
    arithmetic.greater_or_equal,
    arithmetic.greater,
)


@rule(*COMPARISONS)
def _comparison(facts: Facts, op: Op, x: int, y: int) -> int:
    return as_number(y) | as_number(x) & REAL | FAILS


@rule(sequences.identical, sequences.distinct)
def _identity(facts: Facts, op: Op, x: int, y: int) -> int:
    return y | FAILS


@rule(arithmetic.range_bound, arithmetic.range_step)
def _range_operand(facts: Facts, op: Op, x: int, *shown: int) -> int:
    return as_integer(x)


def _at_least(bound: int) -> int:
    return INTEGER if bound & NEGATIVE else ZERO | POSITIVE if bound & ZERO else POSITIVE


@rule(primitives.first_count, primitives.next_count)
def _count(facts: Facts, op: Op, counter: int, limit: int, stride: int) -> int:
    if op.function is primitives.first_count:
        return (counter & _at_least(limit) if stride == NEGATIVE else counter) | FAILS
    upwards = (INTEGER if counter & NEGATIVE else POSITIVE) if stride & POSITIVE else 0
    return upwards | (_at_least(limit) if stride & NEGATIVE else 0) | FAILS


@rule(numbers.seq)
def _seq(facts: Facts, op: Op, first: int, step: int) -> int:
    rises = not (as_integer(first) | as_integer(step)) & NEGATIVE
    return (POSITIVE | as_integer(first) if rises else INTEGER) | kinds.GENERATOR


@rule(conversions.integer)
def _integer(facts: Facts, op: Op, x: int) -> int:
    return as_integer(x) | FAILS * bool(x & ~NUMBER)


@rule(conversions.numeric)
def _number(facts: Facts, op: Op, x: int) -> int:
    return as_number(x) | FAILS * bool(x & ~NUMBER)


@rule(conversions.string)
def _string(facts: Facts, op: Op, x: int) -> int:
    return STRING * bool(x & TEXT) | FAILS * bool(x & ~TEXT)


@rule(sequences.size, conversions.ord_)
def _natural(facts: Facts, op: Op, *operands: int) -> int:
    return ZERO | POSITIVE


@rule(
    arithmetic.limit_count,
    focus.advance_target,
    after_result,
    from_focus,
    primitives.count_down,
    primitives.default_start,
    primitives.or_end,
    primitives.scan_position,
    primitives.successor,
    scanning.after_any,
    scanning.after_many,
    scanning.after_match,
    scanning.assigned_position,
    scanning.at_position,
    scanning.match_target,
    scanning.move_target,
    scanning.next_find,
    scanning.next_upto,
    scanning.restored_position,
    scanning.start_position,
    scanning.tab_target,
    selection.next_position,
    walks.next_step,
    stream_scanning.any_in_stream,
    stream_steps.after_any,
    stream_steps.after_many,
    stream_steps.after_match,
    stream_steps.next_find,
    stream_steps.next_upto,
    stream_steps.skip,
    *(
        getattr(family, name)
        for family in (string_scanning, stream_scanning)
        for name in ("many", "match", "upto", "find", "bal")
    ),
)
def _position(facts: Facts, op: Op, *operands: int) -> int:
    return as_declared(facts, op, *operands) & ~(NEGATIVE | ZERO)
