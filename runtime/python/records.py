"""Comparing and hashing records by value, on Python's side.

Each module has its own copy of the runtime's classes, and records of different modules may be
compared. So a record is recognised by its `__record__`, which gives its type's name and its fields.
"""

from __future__ import annotations

from types import SimpleNamespace

from conicon.runtime.values.base import Value
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.records import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HASHED_DEPTH = 3


def _is_record(item: object) -> bool:
    return hasattr(type(item), "__record__")


def has_fields(item: object) -> bool:
    """Whether it is a record, or the namespace that a record pickles as."""
    return _is_record(item) or type(item) is SimpleNamespace


def _contents(item: Any) -> tuple[str | None, dict[str, Any]]:
    return item.__record__() if _is_record(item) else (None, vars(item))


def _identity(item: Any) -> int:
    return id(item.__value__ if _is_record(item) else item)


def are_equal(first: Any, second: Any) -> bool:
    """Python's `==`, for records that may be nested to any depth, and may hold themselves."""
    pairs = [(first, second)]  # this also keeps each object alive, so that its id is not reused
    met = set()
    for left, right in pairs:
        identities = _identity(left), _identity(right)
        if identities[0] == identities[1] or identities in met:
            continue
        met.add(identities)
        if has_fields(left) and has_fields(right):
            (left_name, left), (right_name, right) = _contents(left), _contents(right)
            if left_name and right_name and left_name != right_name:
                return False
        if type(left) is list and type(right) is list and len(left) == len(right):
            pairs += zip(left, right, strict=True)
        elif type(left) is dict and type(right) is dict and left.keys() == right.keys():
            pairs += ((left[key], right[key]) for key in left)
        elif left != right:
            return False
    return True


def hash_of(value: Value, depth: int = _HASHED_DEPTH) -> int:
    """Of one of this module's own values. Lists, tables and sets are left out, as is any cycle."""
    if depth and isinstance(value, Record):
        fields = (hash_of(field, depth - 1) for field in value.elements())
        return hash((value.type_name, frozenset(zip(value.fields, fields, strict=True))))
    if isinstance(value, Cset):
        return hash(value.chars)
    return hash(value) if isinstance(value, str | int | float) else 0
