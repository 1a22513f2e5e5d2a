"""Fast paths of subscripts, fields, structures and variables."""

from typing import Any

from conicon.compiler.fastpaths.declare import (
    IN_REAL_TIME,
    OFTEN_FAILS,
    SLOW,
    UNPINNED,
    UNPUSHED,
    constant,
    fast_path,
    joined,
    known,
    may_be,
    or_fail,
    proved,
    pure,
    risking,
    wanted,
)
from conicon.runtime.operators import elements, selection, sequences, walks
from conicon.runtime.pacing import PIECE
from conicon.runtime.values import variables
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import SHORT_LIST, List, list_serials
from conicon.runtime.values.records import Record
from conicon.runtime.values.shards import LARGEST_DICTIONARY
from conicon.runtime.values.substrings import CHEAP_TO_COPY, suffix
from conicon.runtime.values.tables import Set, Table
from conicon.runtime.values.variables import Span, Variable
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
        if may_be(i, str) and type(i) is not int:
            return SLOW
        with risking():
            if i > 0:
                if proved(OFTEN_FAILS) and type(i) is int and i >= len(x.items):
                    return FAIL
                return x.items[i]
            if known(i, int) and i < 0:
                items = x.items
                if len(items) <= -i:
                    return FAIL
                return items[i]
    elif type(x) is Table:
        if not wanted():
            return None
        if type(i) is not float:
            return x.entries.get(i, x.default)
    elif known(x, Record, None) and x is not None:
        slot = x.slot_at.get(i)
        if slot is not None:
            return getattr(x, slot)
        if known(i, int) or (known(i, str) and i.isidentifier()):
            return FAIL
    elif may_be(i, int) and type(x) is str:
        if may_be(i, str) and type(i) is not int:
            return SLOW
        if constant(i) and (i == 1 or i == -1) and not x:
            return FAIL
        with risking():
            if i > 0:
                if proved(OFTEN_FAILS) and type(i) is int and i > len(x):
                    return FAIL
                return x[i - 1]
            if i < 0:
                return x[i]
    return SLOW


@fast_path(elements.fetch)
def _fetch(container: Any, index: Any) -> Any:
    if not wanted() and (type(container) is List or isinstance(container, Record)):
        return None
    if known(container, Record):
        with risking():
            return getattr(container, container.slot_at[index])
    if may_be(index, int) and type(container) is List:
        if may_be(index, str) and type(index) is not int:
            return SLOW
        with risking(not known(index, int)):
            return container.items[index]
    if type(container) is Table and type(index) is not float:
        return container.entries.get(index, container.default)
    if type(container) is str:
        return FAIL
    return SLOW


@fast_path(elements.store)
def _store(container: Any, index: Any, value: Any) -> Any:
    if known(container, Record):
        with risking():
            setattr(container, container.slot_at[index], value)
        return None
    if may_be(index, int) and type(container) is List:
        if may_be(index, str) and type(index) is not int:
            return SLOW
        with risking(not known(index, int)):
            container.items[index] = value
        return None
    if type(container) is Table and type(index) is not float:
        container.entries[index] = value
        if proved(IN_REAL_TIME) and len(container.entries) == LARGEST_DICTIONARY:
            container.limit_growth()
        return None
    if type(container) is str:
        return FAIL
    return SLOW


@fast_path(elements.fetch_substring)
def _fetch_substring(whole: Any, container: Any, index: Any) -> Any:
    if type(whole) is not str or type(index) is not int or not index > 0:
        return SLOW
    with risking():
        return whole[index - 1]


@fast_path(elements.replace_substring)
def _replace_substring(whole: Any, container: Any, index: Any, part: Any) -> Any:
    if type(whole) is not str or type(part) is not str:
        return SLOW
    if type(index) is not int:
        if type(index) is not Span:
            return SLOW
        stop = index.start + index.length
        if stop > len(whole):
            return SLOW
        return joined(whole[: index.start], part, whole[stop:])
    if not 0 < index <= len(whole):
        return SLOW
    return joined(whole[: index - 1], part, whole[index:])


@fast_path(elements.resized_span)
def _resized_span(container: Any, index: Any, part: Any) -> Any:
    if type(index) is int and type(part) is str and len(part) == 1:
        return index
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
    following = position + 1
    if type(x) is List:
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
def section_of(x: Any, i: Any, j: Any) -> Any:
    if type(i) is not int or type(j) is not int:
        return SLOW
    if not i > 0:
        if known(x, str) and constant(j) and j == 0 and -CHEAP_TO_COPY < i < 0 and -i <= len(x):
            return x[i:]
        return SLOW
    if type(x) is not str:
        if known(x, List) and constant(j) and j == 0 and i <= len(x.items):
            return x.section(i, len(x.items))
        if may_be(x, List) and type(x) is List and i <= j and j <= len(x.items):
            return x.section(i, j)
        return or_fail(elements.section(x, i, j))
    if j > 0:
        if i <= j and (j <= len(x) or (j - 1 == len(x) and j <= CHEAP_TO_COPY)):
            return x[i - 1 : j - 1]
    elif j == 0:
        if i - 1 > len(x):
            return FAIL
        if len(x) > CHEAP_TO_COPY:
            return suffix(x, i - 1)
        return x[i - 1 :]
    elif i - 1 <= len(x) + j:
        return x[i - 1 : j]
    return SLOW


@fast_path(elements.section_container)
def _section_container(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(elements.section_index)
def _section_index(x: Any, i: Any, j: Any, result: Any) -> Any:
    if type(x) is str and type(i) is int and type(j) is int and 0 < i <= j:
        return Span(i - 1, j - i)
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
    if known(x, Cset):
        return x.bits.bit_count()
    return SLOW


@fast_path(selection.elements)
def _elements(x: Any) -> Any:
    if known(x, Record, Table, Set, Cset):
        return x.elements()
    if type(x) is not List:
        return SLOW
    iterator = iter(x.items)
    next(iterator)
    return iterator


@fast_path(walks.start)
def _start_walk(x: Any) -> Any:
    if type(x) is not List or type(x.items) is not list:
        return SLOW
    return _elements(x)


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
    if type(x) is List and x.shift < origin:
        return SLOW
    return _next_position(x, step)


@fast_path(structures.list_)
def _list(size: Any, x: Any) -> Any:
    if type(size) is not int or not 0 <= size < PIECE:
        return SLOW
    result = List()
    if constant(size) and size == 0:
        result.items = [next(list_serials)]
    else:
        items = [x] * (size + 1)
        items[0] = next(list_serials)
        result.items = items
    result.shift = 0
    return result


@fast_path(structures.put)
def _put(items: Any, *values: Any) -> Any:
    if type(items) is not List:
        return SLOW
    if len(values) == 0:
        items.items.append(None)
    for value in values:
        items.items.append(value)
    return items


@fast_path(structures.push)
def _push(items: Any, *values: Any) -> Any:
    if type(items) is not List or len(values) == 0:
        return SLOW
    stored = items.items
    if len(stored) >= SHORT_LIST:
        for value in values:
            items.put_first(value)
        return items
    if not proved(UNPINNED):
        items.shift -= len(values)
    for value in values:
        stored.insert(1, value)
    return items


@fast_path(structures.get)
@fast_path(structures.pop)
def _get(items: Any) -> Any:
    if type(items) is not List:
        return SLOW
    stored = items.items
    size = len(stored)
    if size == 1:
        return FAIL
    if size >= SHORT_LIST // 2:
        return items.take_first()
    if not proved(UNPINNED):
        items.shift += 1
    return stored.pop(1)


@fast_path(structures.pull)
def _pull(items: Any) -> Any:
    if type(items) is not List:
        return SLOW
    stored = items.items
    if len(stored) == 1:
        return FAIL
    return stored.pop()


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
    if type(x) is float or not (known(value, None) or type(s) is Table):
        return SLOW
    with risking(not known(s, Table, Set)):
        s.entries[x] = value
    if proved(IN_REAL_TIME) and len(s.entries) == LARGEST_DICTIONARY:
        s.limit_growth()
    return s


@fast_path(variables.dereference)
def _dereference(result: Any) -> Any:
    if isinstance(result, Variable):
        return result.get()
    return result
