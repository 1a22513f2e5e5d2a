"""Icon's order over all values."""

from __future__ import annotations

from conicon.runtime.values.base import Entity, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

_RANKS: dict[type, int] = {type(None): 0, int: 1, float: 2, str: 3}


def sort_key(value: Value) -> tuple[int, Any]:
    if isinstance(value, Entity):
        return value.sort_rank, value.sort_key()
    return _RANKS[type(value)], value


def python_can_order(values: Iterable[Value]) -> bool:
    """Whether the values are all integers, all reals or all strings."""
    types = set(map(type, values))
    return len(types) == 1 and types <= {int, float, str}


def sorted_values(values: list[Any]) -> list[Value]:
    return sorted(values) if python_can_order(values) else sorted(values, key=sort_key)
