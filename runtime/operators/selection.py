"""`!x` and `?x`, which pick elements in turn or at random."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import Detached, subscript
from conicon.runtime.values.base import FAIL, Entity, Fail, Value
from conicon.runtime.values.convert import WORD_LIMIT, to_integer, to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Keyed, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# Icon's generator, so that a seed gives the same sequence here as there.
MULTIPLIER = 1103515245
INCREMENT = 453816694
SCALE = 4.65661286e-10
SEED_MASK = 0x7FFFFFFF
_DIGIT_BITS = 32

_SEQUENCES = str, List, Record
_CONTAINERS = (*_SEQUENCES, Table)


class _Random:
    __slots__ = ("seed",)

    def __init__(self) -> None:
        self.seed = 0


random = _Random()


def random_fraction() -> float:
    random.seed = seed = (MULTIPLIER * random.seed + INCREMENT) & SEED_MASK
    return seed * SCALE


def _random_large_integer(limit: int) -> int:
    digits = -(-limit.bit_length() // _DIGIT_BITS) + 1
    drawn = 0
    for place in range(digits):
        drawn |= int(random_fraction() * (1 << _DIGIT_BITS)) << (place * _DIGIT_BITS)
    return drawn % limit + 1


def container_of(x: Value) -> Value:
    """The container that goes with the indexes of `indexes(x)` and `random_index(x)`."""
    return x if isinstance(x, _CONTAINERS) else Detached


@shows("{?$x}")
def random_index(x: Value) -> Value | Fail:
    if isinstance(x, Keyed):
        return x.key_at(int(random_fraction() * size)) if (size := len(x.entries)) else FAIL
    if type(x) is Cset:
        return chars[int(random_fraction() * len(chars))] if (chars := x.chars) else FAIL
    if isinstance(x, _SEQUENCES):
        size = len(x) if isinstance(x, str) else x.size()
        return int(random_fraction() * size) + 1 if size else FAIL
    limit = to_integer(x, 113)
    if limit < 0:
        raise IconError(205, limit)
    if limit >= WORD_LIMIT:
        return _random_large_integer(limit)
    return int(random_fraction() * limit) + 1 if limit else random_fraction()


@shows("{?$x}")
def random_element(x: Value) -> Value | Fail:
    index = random_index(x)
    return subscript(x, index) if index is not FAIL and isinstance(x, _CONTAINERS) else index


@shows("{!$x}")
def elements(x: Value) -> Iterator[Value]:
    return x.elements() if isinstance(x, Entity) else iter(to_string(x, 116))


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
    if isinstance(x, _SEQUENCES):
        return _positions(x)
    return x.keys() if type(x) is Table else elements(x)


def _positions(x: Value) -> Iterator[int]:
    position = 0
    while next_position(x, position) is not FAIL:
        yield (position := position + 1)
