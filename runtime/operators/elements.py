"""Subscripts, sections and fields: as values, and as places to assign to.

A place is a container and an index that have passed `subscript`, held in the compiled code's own
temporaries. `fetch` and `store` fail on a string, because a substring is reached through the
variable that holds the string, which only the compiled code knows.
"""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, External, Fail, Text, Value
from conicon.runtime.values.convert import as_integer, to_integer, to_string
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.substrings import CHEAP_TO_COPY, shared_part
from conicon.runtime.values.tables import Table, to_key
from conicon.runtime.values.variables import (
    Detached,
    ElementVariable,
    EntryVariable,
    FieldVariable,
    Span,
    SubstringVariable,
    Variable,
)


def _element_index(index: Value, length: int) -> int:
    """The positive form of an index, or 0 if there is no such element."""
    position = index if type(index) is int else to_integer(index)
    if position > 0:
        return position if position <= length else 0
    return length + position + 1 if 0 > position >= -length else 0


def _record_slot(record: Record, index: Value) -> str | None:
    if type(index) is int or (type(index) is str and index.isidentifier()):
        return record.slot_at.get(index)
    position = as_integer(index)
    return record.slot_at.get(to_string(index, 101) if position is None else position)


@shows("{$x[$i]}")
def subscript(x: Value, i: Value) -> Value | Fail:
    if type(x) is List:
        items, index = x.items, i if type(i) is int else to_integer(i)
        return items[index] if index and abs(index) < len(items) else FAIL
    if type(x) is str:
        text = x
    elif isinstance(x, Record):
        slot = x.slot_at.get(i) or _record_slot(x, i)
        return getattr(x, slot) if slot else FAIL
    elif type(x) is Table:
        entry: Value = x.entries.get(to_key(i), x.default)
        return entry
    elif type(x) is not int and isinstance(x, External):
        return x.item(i)
    else:
        text = to_string(x, 114)
    index = i if type(i) is int else to_integer(i)
    if index > 0:
        return text[index - 1] if index <= len(text) else FAIL
    return text[index] if index and -index <= len(text) else FAIL


def _ends(i: Value, j: Value, length: int) -> tuple[int, int] | None:
    """The positive forms of two positions, in order."""
    if type(i) is not int or type(j) is not int:
        i, j = to_integer(i), to_integer(j)
    end = length + 1
    first, second = i if i > 0 else end + i, j if j > 0 else end + j
    if first > second:
        first, second = second, first
    return (first, second) if first > 0 and second <= end else None


@shows("{$x[$i:$j]}")
def section(x: Value, i: Value, j: Value) -> str | List | Fail:
    if type(x) is List:
        end = len(x.items)
    else:
        text = x if type(x) is str else to_string(x, 110)
        end = len(text) + 1
    first, second = i if type(i) is int else to_integer(i), j if type(j) is int else to_integer(j)
    if first <= 0:
        first += end
    if second <= 0:
        second += end
    if first > second:
        first, second = second, first
    if first <= 0 or second > end:
        return FAIL
    if type(x) is List:
        return x.section(first, second)
    if second - first > CHEAP_TO_COPY and type(text) is str:
        return shared_part(text, first - 1, second - 1)
    return text[first - 1 : second - 1]


def section_container(x: Value) -> Value:
    return x if type(x) is str else Detached


def section_index(x: Value, i: Value, j: Value, result: Value) -> Value:
    ends = _ends(i, j, len(x)) if type(x) is str else None
    return result if ends is None else Span(ends[0] - 1, ends[1] - ends[0])


def pin(container: Value, index: Value) -> Value:
    """An index that stays with its element although the list grows or shrinks."""
    if type(container) is List:
        return _element_index(index, len(container.items) - 1) + container.shift
    return index


def unpin(container: Value, pinned: Value) -> Value | Fail:
    """The index that a pinned element has now. Fails if the element has been removed."""
    if type(container) is not List:
        return pinned
    assert type(pinned) is int
    index = pinned - container.shift
    return index if 0 < index < len(container.items) else FAIL


def fetch(container: Value, index: Value) -> Value | Fail:
    if container is Detached:
        return index
    if isinstance(container, Record) and (slot := container.slot_at.get(index)):
        value: Value = getattr(container, slot)
        return value
    return FAIL if type(container) is str else subscript(container, index)


@shows("{... := $value}")
def store(container: Value, index: Value, value: Value) -> Fail | None:
    if type(container) is str:
        return FAIL
    if type(container) is List:
        container.items[to_integer(index)] = value
    elif isinstance(container, Record):
        slot = container.slot_at.get(index) or _record_slot(container, index)
        setattr(container, slot or "", value)
    elif type(container) is Table:
        container.enter(to_key(index), value)
    else:
        assign(as_variable(None, container, index), value)
    return None


def _span(container: Value, index: Value) -> Span:
    if type(index) is Span:
        return index
    assert type(container) is str
    return Span(_element_index(index, len(container)) - 1, 1)


def fetch_substring(whole: Value, container: Value, index: Value) -> str:
    if whole is container and type(whole) is str and type(index) is int and index < 0:
        return whole[index]
    return _span(container, index).read(whole)


@shows("{... := $part}")
def substring_part(part: Text) -> str:
    return to_string(part)


@shows("{... := $part}")
def replace_substring(whole: Value, container: Value, index: Value, part: str) -> str:
    if whole is container and type(whole) is str and type(index) is int and index < 0:
        return f"{whole[:index]}{part}{whole[len(whole) + index + 1 :]}"
    return _span(container, index).replace(whole, part)


def resized_span(container: Value, index: Value, part: str) -> Span:
    """Where a substring lies once `part` has been assigned to it."""
    return Span(_span(container, index).start, len(part))


def lies_after(container: Value, index: Value, other: Value, other_index: Value) -> int:
    """1 if both places are substrings, and the first starts further to the right."""
    both = type(container) is str and type(other) is str
    return int(both and _span(container, index).start > _span(other, other_index).start)


def displaced_index(
    container: Value, index: Value, before: Value, after: Value, moves: int
) -> Value:
    """Where a substring is after a swap has changed its string from `before` to `after`."""
    if not (moves and type(before) is str and type(after) is str) or len(before) == len(after):
        return index
    span = _span(container, index)
    return Span(span.start + len(after) - len(before), span.length)


def exchanged_from_end(whole: str, container: str, i: int, other: str, j: int) -> str | Fail:
    """`primitives.exchanged`, where an index counts from the end."""
    first = i - 1 if i > 0 else len(container) + i
    second = j - 1 if j > 0 else len(other) + j
    if first > second:
        first, second = second, first
    if not len(whole) == len(container) == len(other):
        return FAIL
    if first == second:
        return whole
    between = whole[first + 1 : second]
    return f"{whole[:first]}{whole[second]}{between}{whole[first]}{whole[second + 1 :]}"


def as_variable(whole: Value, container: Value, index: Value) -> Value:
    """A place as an object. `whole` is the variable, if any, that holds the container."""
    if type(container) is List:
        return ElementVariable(container, _element_index(index, len(container.items) - 1))
    if type(container) is Table:
        return EntryVariable(container, index)
    if isinstance(container, Record):
        return FieldVariable(container, _record_slot(container, index) or "")
    if type(container) is str:
        span = _span(container, index)
        if type(whole) is SubstringVariable:
            return SubstringVariable(whole.whole, Span(whole.span.start + span.start, span.length))
        if isinstance(whole, Variable):
            return SubstringVariable(whole, span)
        return span.read(container if whole is None else whole)
    if isinstance(container, External):
        return container.item_variable(index)
    return fetch(container, index)


@shows("{$target := $value}")
def assign(target: Value, value: Value) -> Fail | None:
    if not isinstance(target, Variable):
        raise IconError(111, target)
    return target.set(value)


@shows("{$record . $#name}")
def field(record: Value, slot: str, name: str) -> Value:
    if slot not in Record.expect(record).slots:
        raise IconError(207, record)
    return getattr(record, slot)
