"""Fast paths of subscripts, fields and structures.

One call of a C version costs about as much as three tests of a type. So a case is inline only if
it takes fewer steps than that, or is common and there is no C to call.
"""

from typing import Any

from conicon.compiler.fastpaths.declare import (
    CALLS_REACH_C,
    IN_REAL_TIME,
    OFTEN_FAILS,
    SLOW,
    UNPUSHED,
    constant,
    fast_path,
    known,
    may_be,
    proved,
    pure,
    risking,
    wanted,
)
from conicon.runtime.operators import elements, selection, sequences, sharing, walks
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.substrings import CHEAP_TO_COPY
from conicon.runtime.values.tables import Set, Table
from conicon.stdlib import structures

for _function in (
    elements.pin,
    elements.section_container,
    elements.section_index,
    elements.resized_span,
    elements.displaced_index,
    elements.lies_after,
    selection.container_of,
    walks.origin_of,
    walks.storage_of,
    walks.index_at,
):
    pure(_function)


@fast_path(elements.subscript)
def _subscript(x: Any, i: Any) -> Any:
    if may_be(i, int) and (known(x, List, None) or type(x) is List):
        if (may_be(i, str) and type(i) is not int) or (constant(i) and not i > 0):
            return SLOW
        if proved(OFTEN_FAILS) and CALLS_REACH_C:
            return SLOW
        with risking():
            if i > 0 and not (proved(OFTEN_FAILS) and i >= len(x.items)):
                return x.items[i]
    elif (known(x, Table, None) or not CALLS_REACH_C) and type(x) is Table:
        if not wanted():
            return None
        if type(i) is not float:
            return x.entries.get(i, x.default)
    elif not CALLS_REACH_C and type(x) is str and type(i) is int and 0 < i <= len(x):
        return x[i - 1]
    return SLOW


@fast_path(elements.fetch)
def _fetch(container: Any, index: Any) -> Any:
    if not wanted():  # all that matters is whether the place is a substring
        if type(container) is str:
            return FAIL
        return None
    if may_be(index, int) and type(container) is List:
        if may_be(index, str) and type(index) is not int:
            return SLOW
        with risking(not known(index, int)):
            return container.items[index]
    if known(container, Table) and type(index) is not float:
        return container.entries.get(index, container.default)
    if known(container, str):
        return FAIL
    return SLOW


@fast_path(elements.store)
def _store(container: Any, index: Any, value: Any) -> Any:
    if may_be(index, int) and type(container) is List:
        if may_be(index, str) and type(index) is not int:
            return SLOW
        with risking(not known(index, int)):
            container.items[index] = value
        return None
    if known(container, Table) and type(index) is not float and not proved(IN_REAL_TIME):
        container.entries[index] = value
        return None
    if known(container, str):
        return FAIL
    return SLOW


@fast_path(elements.lies_after)
def _lies_after(container: Any, index: Any, other: Any, other_index: Any) -> Any:
    if type(container) is not str or type(other) is not str:
        return 0
    if type(index) is not int or type(other_index) is not int or index < 0 or other_index < 0:
        return SLOW
    if index > other_index:
        return 1
    return 0


@fast_path(elements.displaced_index)
def _displaced_index(container: Any, index: Any, before: Any, after: Any, moves: int) -> Any:
    if moves == 0 or (type(before) is str and type(after) is str and len(before) == len(after)):
        return index
    return SLOW


@fast_path(selection.still_string)
def _still_string(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(selection.next_position)
def _next_position(x: Any, position: int) -> Any:
    if not known(x, List) and not known(x, str):
        return SLOW
    following = position + 1
    if known(x, List):
        if following >= len(x.items):
            return FAIL
    elif following > len(x):
        return FAIL
    return following


@fast_path(elements.pin)
def _pin(container: Any, index: Any) -> Any:
    if type(container) is not List:
        return index
    if type(index) is int and index > 0:
        return index + container.shift
    return SLOW


@fast_path(elements.unpin)
def _unpin(container: Any, pinned: Any) -> Any:
    if type(container) is not List:
        return pinned
    index = pinned - container.shift
    if not 0 < index < len(container.items):
        return FAIL
    return index


@fast_path(elements.section)
@fast_path(sharing.section)
def _section(x: Any, i: Any, j: Any) -> Any:
    if CALLS_REACH_C or type(x) is not str or type(i) is not int or type(j) is not int:
        return SLOW
    if j == 0 and 0 < i <= len(x) <= CHEAP_TO_COPY:
        return x[i - 1 :]
    if 0 < i <= j <= len(x) <= CHEAP_TO_COPY:
        return x[i - 1 : j - 1]
    return SLOW


@fast_path(elements.section_container)
def _section_container(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(selection.container_of)
def _container_of(x: Any) -> Any:
    if known(x, List, Table, Record, str) or type(x) is List or type(x) is str:
        return x
    return SLOW


@fast_path(elements.field)
def _field(record: Any, slot: str, name: str) -> Any:
    with risking():
        return getattr(record, slot)


@fast_path(sequences.size)
def _size(x: Any) -> Any:
    if type(x) is str:
        return len(x)
    if type(x) is List:
        return len(x.items) - 1
    if known(x, Table, Set, None) and x is not None:
        return len(x.entries)
    if known(x, Record):
        return len(x.slots)
    return SLOW


@fast_path(selection.elements)
@fast_path(walks.start)
def _elements(x: Any) -> Any:
    if type(x) is not List or type(x.items) is not list:
        return SLOW
    iterator = iter(x.items)
    next(iterator)
    return iterator


@fast_path(walks.origin_of)
def _origin_of(x: Any) -> Any:
    if type(x) is List:
        return x.shift
    return 0


@fast_path(walks.storage_of)
def _storage_of(x: Any) -> Any:
    if type(x) is List:
        return x.items
    return None


@fast_path(walks.on_course)
def _on_course(x: Any, storage: Any, origin: int) -> Any:
    if known(x, List) or storage is not None:
        if x.items is not storage:
            return FAIL
        if not proved(UNPUSHED) and x.shift < origin:
            return FAIL
    return None


@fast_path(walks.index_at)
def _index_at(x: Any, step: int, origin: int) -> Any:
    if type(x) is List and x.shift < origin:
        return SLOW
    return step


@fast_path(walks.next_step)
def _next_step(x: Any, step: int, origin: int) -> Any:
    if known(x, List) and x.shift < origin:
        return SLOW
    return _next_position(x, step)


@fast_path(structures.put)
def _put(items: Any, *values: Any) -> Any:
    if type(items) is not List:
        return SLOW
    if len(values) == 0:
        items.items.append(None)
    for value in values:
        items.items.append(value)
    return items


@fast_path(structures.member)
def _member(s: Any, x: Any) -> Any:
    if type(x) is float:
        return SLOW
    with risking(not known(s, Table, Set)):
        if x not in s.entries:
            return FAIL
    return x


@fast_path(structures.insert)
def _insert(s: Any, x: Any, value: Any) -> Any:
    if proved(IN_REAL_TIME) or type(x) is float or not (known(value, None) or type(s) is Table):
        return SLOW
    with risking(not known(s, Table, Set)):
        s.entries[x] = value
    return s
