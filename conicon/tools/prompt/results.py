"""Results as the prompt shows them."""

from collections.abc import Iterable
from itertools import islice

from conicon.runtime.values.base import Value
from conicon.runtime.values.image import image
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Set, Table, to_key

_MOST_ELEMENTS = 20
_MOST_CHARACTERS = 1000
_DEEPEST = 2


def shown(value: Value, depth: int = 0) -> str:
    """Like `image`, but with the contents of structures."""
    if depth == _DEEPEST or not isinstance(value, List | Record | Set | Table):
        return image(value, _MOST_CHARACTERS)
    if isinstance(value, Table):
        pairs = ((key, value.entries[to_key(key)]) for key in value.keys())
        entries = (f"{shown(key, depth + 1)}: {shown(held, depth + 1)}" for key, held in pairs)
        return f"table{{{_joined(entries, value.size())}}}"
    parts = _joined((shown(each, depth + 1) for each in value.elements()), value.size())
    if isinstance(value, Record):
        return f"{value.type_name}({parts})"
    return f"[{parts}]" if isinstance(value, List) else f"set([{parts}])"


def _joined(parts: Iterable[str], size: int) -> str:
    rest = [f"... {size - _MOST_ELEMENTS} more"] if size > _MOST_ELEMENTS else []
    return ", ".join([*islice(parts, _MOST_ELEMENTS), *rest])
