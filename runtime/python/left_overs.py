"""What a dropped stream had taken from a Python object and not consumed, for its next stream."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from conicon.runtime.cpython import ONE_HOLDER, getrefcount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # The place in the file where the items end, if it is a file, and the items.
    LeftOver = tuple[int | None, Any]

_by_source: WeakKeyDictionary[Any, LeftOver] = WeakKeyDictionary()
# For an object that cannot be a weak key, such as a list's iterator.
_by_id: dict[int, tuple[Any, LeftOver]] = {}


def keep(source: Any, left_over: LeftOver) -> None:
    try:
        _by_source[source] = left_over
    except TypeError:
        for key, entry in [*_by_id.items()]:
            if getrefcount(entry[0]) <= ONE_HOLDER:  # no one can pass this object again
                _by_id.pop(key, None)
        _by_id[id(source)] = source, left_over


def take(source: Any) -> LeftOver | None:
    try:
        return _by_source.pop(source, None)
    except TypeError:
        return _by_id.pop(id(source), (source, None))[1]
