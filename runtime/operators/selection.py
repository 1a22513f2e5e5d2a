"""`!x` and `?x`, which pick elements in turn or at random."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import Detached, fetch, subscript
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
    return x if isinstance(x, List | Table | Record | str) else Detached


@shows("{?$x}")
def random_index(x: Value) -> Value | Fail:
    if isinstance(x, List | Record | Keyed | Cset | str):
        size = len(x) if isinstance(x, str) else x.size()
        if size == 0:
            return FAIL
        index = int(random_fraction() * size)
        if isinstance(x, Keyed):
            return x.key_at(index)
        return x.chars[index] if isinstance(x, Cset) else index + 1
    limit = to_integer(x, 113)
    if limit < 0:
        raise IconError(205, limit)
    if limit >= WORD_LIMIT:
        return _random_large_integer(limit)
    return int(random_fraction() * limit) + 1 if limit else random_fraction()


@shows("{?$x}")
def random_element(x: Value) -> Value | Fail:
    index = random_index(x)
    if index is FAIL:
        return FAIL
    return subscript(x, index) if type(x) is str else fetch(container_of(x), index)


@shows("{!$x}")
def elements(x: Value) -> Iterator[Value]:
    return x.elements() if isinstance(x, Entity) else iter(to_string(x, 116))


class StringCursor:
    """Steps through a string variable. Compiled code updates `text` before each step."""

    __slots__ = ("text", "position", "characters")

    def __init__(self, text: str, characters: bool) -> None:
        self.text = text
        self.position = 0
        self.characters = characters

    def __iter__(self) -> StringCursor:
        return self

    def __next__(self) -> Value:
        self.position = position = self.position + 1
        if position > len(self.text):
            raise StopIteration
        return self.text[position - 1] if self.characters else position


@shows("{!$x}")
def changing_elements(x: Value) -> Iterator[Value]:
    """Like `elements`, for a variable that may be assigned between results."""
    return StringCursor(x, True) if type(x) is str else elements(x)


@shows("{!$x}")
def follow_string(cursor: Value, x: Value) -> str:
    assert type(cursor) is StringCursor
    if type(x) is not str:
        raise IconError(103, x)
    cursor.text = x
    return x


@shows("{!$x}")
def indexes(x: Value) -> Iterator[Value]:
    if type(x) is str:
        return StringCursor(x, False)
    if type(x) is Table:
        return x.keys()
    return _positions(x) if isinstance(x, List | Record) else elements(x)


def _positions(structure: List | Record) -> Iterator[int]:
    position = 1
    while position <= structure.size():
        yield position
        position += 1
