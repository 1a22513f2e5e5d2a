"""`!x` where x may be a list whose front changes meanwhile.

A walk counts its steps from 1. Its `origin` is the list's `shift` when it began. Step n gives the
nth element, not counting those by which the front has grown since then. So a push repeats nothing,
and a get makes the walk pass over one element, as iconx does with a list that is one block.

Compiled code uses Python's own iterator until `on_course` finds that it would go wrong.
"""

from __future__ import annotations

from conicon.runtime.cpython import next_index
from conicon.runtime.declare import shows
from conicon.runtime.operators.selection import elements, next_position
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.lists import List

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_ListIterator: Any = type(iter([]))


@shows("{!$x}")
def start(x: Value) -> Iterator[Value]:
    if type(x) is List and type(x.peek()) is not list:
        return x.walk(1, x.shift)
    return elements(x)


def origin_of(x: Value) -> int:
    return x.shift if type(x) is List else 0


def storage_of(x: Value) -> Value:
    return x.items if type(x) is List else None


def on_course(x: Value, storage: Value, origin: int) -> Fail | None:
    """Fails if a list has grown at its front, or has moved its elements to other storage."""
    return FAIL if type(x) is List and (x.items is not storage or x.shift < origin) else None


def corrected(iterator: Any, x: Value, origin: int) -> Iterator[Value]:
    """The rest of a walk that is not on course."""
    if type(iterator) is _ListIterator:
        assert type(x) is List
        iterator = x.walk(next_index(iterator), origin)
    rest: Iterator[Value] = iterator
    return rest


def index_at(x: Value, step: int, origin: int) -> int:
    return step + max(0, origin - origin_of(x))


def next_step(x: Value, step: int, origin: int) -> int | Fail:
    return FAIL if next_position(x, index_at(x, step, origin)) is FAIL else step + 1


def indexes(x: List) -> Iterator[int]:
    step, origin = 0, x.shift
    while next_step(x, step, origin) is not FAIL:
        step += 1
        yield index_at(x, step, origin)
