"""`!x` and `?x`, which pick elements in turn or at random."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import subscript
from conicon.runtime.values.base import FAIL, Entity, Fail, Value
from conicon.runtime.values.convert import WORD_LIMIT, to_integer, to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.seed import random
from conicon.runtime.values.tables import Keyed, Set, Table, from_key
from conicon.runtime.values.variables import Detached

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# Icon's generator, so that a seed gives the same sequence here as there.
MULTIPLIER = 1103515245
INCREMENT = 453816694
SCALE = 4.65661286e-10
SEED_MASK = 0x7FFFFFFF
_DIGIT_BITS = 32
_DIGIT_RANGE = 1 << _DIGIT_BITS

_SEQUENCES = str, List, Record
_CONTAINERS = (*_SEQUENCES, Table)


def _draw_fraction() -> float:
    random.seed = seed = (MULTIPLIER * random.seed + INCREMENT) & SEED_MASK
    return SCALE * seed


def _draw(limit: int) -> int:
    """An integer from 1 to the limit, which is positive and fits in a word."""
    random.seed = seed = (MULTIPLIER * random.seed + INCREMENT) & SEED_MASK
    return (SCALE * seed * limit).__trunc__() + 1


def _random_large_integer(limit: int) -> int:
    digits = -(-limit.bit_length() // _DIGIT_BITS) + 1
    drawn = 0
    for shift in range(0, digits * _DIGIT_BITS, _DIGIT_BITS):
        drawn |= _draw(_DIGIT_RANGE) - 1 << shift
    return drawn % limit + 1


def container_of(x: Value) -> Value:
    """The container that goes with the indexes of `indexes(x)` and `random_index(x)`."""
    return x if isinstance(x, _CONTAINERS) else Detached


@shows("{?$x}")
def random_index(x: Value) -> Value | Fail:
    if isinstance(x, Keyed):
        size = len(x.entries)
        return x.key_at(_draw(size) - 1) if size else FAIL
    if type(x) is Cset:
        chars = x.spelled or x.chars
        return chars[_draw(len(chars)) - 1] if chars else FAIL
    if isinstance(x, Record):
        limit = len(x.slots)
    elif type(x) is List:
        limit = len(x.items) - 1
    elif type(x) is str:
        limit = len(x)
    else:
        return _random_number(to_integer(x, 113))
    return _draw(limit) if limit else FAIL


def _random_number(limit: int) -> Value:
    if limit < 0:
        raise IconError(205, limit)
    if limit >= WORD_LIMIT:
        return _random_large_integer(limit)
    return _draw(limit) if limit else _draw_fraction()


@shows("{?$x}")
def random_element(x: Value) -> Value | Fail:
    if type(x) is int:
        return _random_number(x)
    if type(x) is str and x:
        return x[_draw(len(x)) - 1]
    if type(x) is List and len(x.items) > 1:
        element: Value = x.items[_draw(len(x.items) - 1)]
        return element
    index = random_index(x)
    return subscript(x, index) if index is not FAIL and isinstance(x, _CONTAINERS) else index


@shows("{!$x}")
def elements(x: Value) -> Iterator[Value]:
    if type(x) is str or type(x) is int:
        return iter(f"{x}")
    return x.elements() if isinstance(x, Entity) else iter(to_string(x, 116))


@shows("{!$x}")
def first_element(x: Value) -> Value | Fail:
    if (type(x) is Set or type(x) is Table) and type(entries := x.entries) is dict:
        for key in entries:
            first: Value = entries[key] if type(x) is Table else from_key(key)
            return first
        return FAIL
    if type(x) is List:
        return x.items[1] if len(x.items) > 1 else FAIL
    return next(elements(x), FAIL)


@shows("{!$x}")
def still_string(x: Value) -> str:
    """`!s` reads its variable again before each step."""
    if type(x) is not str:
        raise IconError(103, x)
    return x


def next_position(x: Value, position: int) -> int | Fail:
    assert isinstance(x, _SEQUENCES)
    return position + 1 if position < (len(x) if isinstance(x, str) else x.size()) else FAIL


@shows("{!$x}")
def indexes(x: Value) -> Iterator[Value]:
    if isinstance(x, Record):
        return iter(x.indexes)
    if isinstance(x, _SEQUENCES):
        return _positions(x)
    return x.keys() if type(x) is Table else elements(x)


def _positions(x: Value) -> Iterator[int]:
    position = 0
    while next_position(x, position) is not FAIL:
        yield (position := position + 1)
