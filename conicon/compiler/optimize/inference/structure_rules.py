"""Rules for structures, and for the variables in them."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Constant, Op, Operand, Symbol
from conicon.compiler.ir.kinds import (
    ANY,
    CSET,
    GENERATOR,
    INTEGER,
    LIST,
    NULL,
    NUMBER,
    OTHER,
    POSITIVE,
    REAL,
    RECORD,
    SET,
    STREAM,
    STRING,
    TABLE,
    TEXT,
    VARIABLE,
    ZERO,
)
from conicon.compiler.optimize.inference.facts import (
    ASSIGNED,
    ASSIGNED_BY_NAME,
    BY_NAME,
    FAILS,
    GROWS,
    KEYS,
    MOVES,
    POPPED,
    PUSHED,
    REFERENCE,
    STREAMED,
    UNKNOWN,
    Facts,
)
from conicon.compiler.optimize.inference.number_rules import as_integer
from conicon.compiler.optimize.inference.rules import rule
from conicon.runtime.operators import elements, selection, sequences, walks
from conicon.runtime.streams import device
from conicon.runtime.values import variables
from conicon.stdlib import conversions, introspection, sorting, structures

_INDEXED = LIST | TABLE | RECORD


def constant_of(operand: Operand) -> object:
    return operand.value if isinstance(operand, Constant) else ...


def new_list(facts: Facts, origin: object, held: int) -> int:
    made = facts.site(origin, LIST)
    facts.store(made, LIST, held)
    return made


def values_in(facts: Facts, x: int) -> int:
    return facts.fetch(x, LIST) | facts.fetch(x, TABLE) | facts.fetch(x, RECORD)


def _store_in(facts: Facts, container: int, index: int, value: int) -> None:
    facts.store(container, TABLE, index, KEYS)
    for kind in (LIST, TABLE, RECORD):
        facts.store(container, kind, value)


def _union(types: tuple[int, ...]) -> int:
    result = 0
    for each in types:
        result |= each
    return result


# Making structures


@rule(primitives.make_list)
def _make_list(facts: Facts, op: Op, *values: int) -> int:
    return new_list(facts, op, _union(values))


@rule(structures.list_)
def _list(facts: Facts, op: Op, size: int, x: int) -> int:
    return new_list(facts, op, x if size & ~(NULL | ZERO) else 0)


@rule(structures.table)
def _table(facts: Facts, op: Op, default: int) -> int:
    made = facts.site(op, TABLE)
    facts.store(made, TABLE, default)
    return made


@rule(structures.set_)
def _set(facts: Facts, op: Op, items: int) -> int:
    made = facts.site(op, SET)
    facts.store(made, SET, facts.fetch(items, LIST), KEYS)
    return made


@rule(primitives.make_record)
def _make_record(facts: Facts, op: Op, kind: int, serials: int) -> int:
    assert isinstance(op.operands[0], Symbol)
    return facts.site(op.operands[0].key, RECORD)


@rule(conversions.copy, device.as_text_lines)
def _copy(facts: Facts, op: Op, x: int) -> int:
    return x


@rule(sequences.concatenate_lists)
def _concatenate_lists(facts: Facts, op: Op, x: int, y: int) -> int:
    return new_list(facts, op, facts.fetch(x | y, LIST))


@rule(sequences.union, sequences.intersection, sequences.difference)
def _set_algebra(facts: Facts, op: Op, x: int, y: int) -> int:
    return (facts.only(x | y, SET) if x & y & SET else 0) | CSET * bool(x & TEXT and y & TEXT)


@rule(sorting.sort, sorting.sortf)
def _sort(facts: Facts, op: Op, x: int, order: int) -> int:
    held = facts.fetch(x, LIST) | facts.fetch(x, RECORD) | facts.fetch(x, SET, KEYS)
    if x & TABLE:
        both = facts.fetch(x, TABLE, KEYS) | facts.fetch(x, TABLE)
        held |= both if constant_of(op.operands[1]) not in (None, 1, 2) else 0
        if constant_of(op.operands[1]) not in (3, 4):
            held |= new_list(facts, (op, "pair"), both)
    return new_list(facts, op, held)


# Adding and removing


@rule(structures.put, structures.push)
def _put(facts: Facts, op: Op, items: int, *values: int) -> int:
    facts.store(items, LIST, _union(values) or NULL)
    facts.store(items, LIST, NULL, GROWS if op.function is structures.put else MOVES)
    if op.function is structures.push:
        facts.store(items, LIST, NULL, PUSHED)
    return facts.only(items, LIST)


@rule(structures.get, structures.pop, structures.pull)
def _get(facts: Facts, op: Op, items: int) -> int:
    facts.store(items, LIST, NULL, MOVES)
    if op.function is not structures.pull:
        facts.store(items, LIST, NULL, POPPED)
    return facts.fetch(items, LIST) | FAILS


@rule(structures.insert)
def _insert(facts: Facts, op: Op, s: int, x: int, value: int) -> int:
    facts.store(s, SET, x, KEYS)
    _store_in(facts, facts.only(s, TABLE), x, value)
    return facts.only(s, SET | TABLE)


@rule(structures.delete)
def _delete(facts: Facts, op: Op, s: int, x: int) -> int:
    return facts.only(s, SET | TABLE)


@rule(structures.member)
def _member(facts: Facts, op: Op, s: int, x: int) -> int:
    return x | FAILS


@rule(structures.key)
def _key(facts: Facts, op: Op, t: int) -> int:
    return facts.fetch(t, TABLE, KEYS) | GENERATOR


# Elements


@rule(elements.subscript)
def _subscript(facts: Facts, op: Op, x: int, i: int) -> int:
    return values_in(facts, x) | STRING * bool(x & TEXT) | FAILS * bool(x & (LIST | RECORD | TEXT))


@rule(primitives.exchanged)
def _exchanged(facts: Facts, op: Op, whole: int, container: int, *others: int) -> int:
    return whole & container & STRING | FAILS


@rule(elements.section)
def _section(facts: Facts, op: Op, x: int, i: int, j: int) -> int:
    return facts.only(x, LIST) | STRING * bool(x & TEXT) | FAILS


def _detached_elements(facts: Facts, x: int) -> int:
    """The results of `!x` that are not variables."""
    streamed = facts.read(STREAMED) if x & (STREAM | OTHER) else 0
    return facts.fetch(x, SET, KEYS) | STRING * bool(x & (NUMBER | CSET | STREAM)) | streamed


@rule(selection.elements, walks.start)
def _elements(facts: Facts, op: Op, x: int) -> int:
    return values_in(facts, x) | x & STRING | _detached_elements(facts, x) | GENERATOR


def may_shift(facts: Facts, x: int) -> bool:
    return bool(facts.fetch(x, LIST, POPPED) or facts.fetch(x, LIST, PUSHED))


@rule(walks.origin_of)
def _origin_of(facts: Facts, op: Op, x: int) -> int:
    return INTEGER


@rule(walks.storage_of)
def _storage_of(facts: Facts, op: Op, x: int) -> int:
    return OTHER | NULL


@rule(walks.on_course)
def _on_course(facts: Facts, op: Op, x: int, storage: int, origin: int) -> int:
    return NULL | FAILS * may_shift(facts, x)


@rule(walks.corrected)
def _corrected(facts: Facts, op: Op, iterator: int, x: int, origin: int) -> int:
    return iterator


@rule(walks.index_at)
def _index_at(facts: Facts, op: Op, x: int, step: int, origin: int) -> int:
    return POSITIVE


def _indexes_of(facts: Facts, x: int) -> int:
    return POSITIVE * bool(x & (LIST | RECORD | STRING)) | facts.fetch(x, TABLE, KEYS)


@rule(selection.indexes)
def _indexes(facts: Facts, op: Op, x: int) -> int:
    return _indexes_of(facts, x) | _detached_elements(facts, x) | GENERATOR


def _random_detached(facts: Facts, x: int) -> int:
    number = POSITIVE * bool(x & NUMBER) | REAL * bool(as_integer(x & NUMBER) & ZERO)
    return number | STRING * bool(x & CSET) | facts.fetch(x, SET, KEYS) | FAILS * bool(x & ~NUMBER)


@rule(selection.random_index)
def _random_index(facts: Facts, op: Op, x: int) -> int:
    return _indexes_of(facts, x) | _random_detached(facts, x)


@rule(selection.random_element)
def _random_element(facts: Facts, op: Op, x: int) -> int:
    return values_in(facts, x) | x & STRING | _random_detached(facts, x)


@rule(selection.container_of)
def _container_of(facts: Facts, op: Op, x: int) -> int:
    return (facts.only(x, _INDEXED | STRING) or OTHER) | OTHER * bool(
        x & (NUMBER | CSET | SET | STREAM | OTHER)
    )


@rule(elements.section_container)
def _section_container(facts: Facts, op: Op, x: int) -> int:
    return x & STRING | OTHER * bool(x & (LIST | NUMBER | CSET))


@rule(elements.section_index)
def _section_index(facts: Facts, op: Op, x: int, i: int, j: int, result: int) -> int:
    return OTHER * bool(x & STRING) | (result if x & (LIST | NUMBER | CSET) else 0)


def stays_put(facts: Facts, container: int, index: int) -> bool:
    """Whether an index into a list always means the same element."""
    counts_from_end = index & ~(ZERO | POSITIVE)
    return not (
        facts.fetch(container, LIST, MOVES)
        or (counts_from_end and facts.fetch(container, LIST, GROWS))
    )


@rule(elements.pin, elements.unpin)
def _pin(facts: Facts, op: Op, container: int, index: int) -> int:
    if stays_put(facts, container, index):
        return index
    in_list = INTEGER if op.function is elements.pin else POSITIVE | FAILS
    return in_list * bool(container & LIST) | (index if container & ANY & ~LIST else 0)


@rule(elements.displaced_index, elements.resized_span)
def _displaced_index(facts: Facts, op: Op, container: int, index: int, *others: int) -> int:
    return index | OTHER


@rule(elements.fetch)
def _fetch(facts: Facts, op: Op, container: int, index: int) -> int:
    unindexed = STRING * bool(container & (NUMBER | CSET)) | (index if container & OTHER else 0)
    return values_in(facts, container) | unindexed | FAILS * bool(container & STRING)


@rule(elements.store)
def _store(facts: Facts, op: Op, container: int, index: int, value: int) -> int:
    _store_in(facts, container, index, value)
    return NULL * bool(container & _INDEXED) | FAILS * bool(container & STRING)


@rule(elements.field, primitives.get_field)
def _field(facts: Facts, op: Op, record: int, *names: int) -> int:
    return facts.fetch(record, RECORD, str(constant_of(op.operands[1])))


@rule(primitives.set_field)
def _set_field(facts: Facts, op: Op, record: int, slot: int, value: int) -> int:
    facts.store(record, RECORD, value, str(constant_of(op.operands[1])))
    return NULL


# Cells, and variables as objects. Such an object's type is VARIABLE with that of its value.


@rule(primitives.make_cell)
def _make_cell(facts: Facts, op: Op, value: int, name: int) -> int:
    cell = facts.site(op, VARIABLE)
    facts.store(cell, VARIABLE, value | facts.read(ASSIGNED_BY_NAME))
    return cell


@rule(primitives.cell_value)
def _cell_value(facts: Facts, op: Op, cell: int) -> int:
    return facts.fetch(cell, VARIABLE)


@rule(primitives.set_cell)
def _set_cell(facts: Facts, op: Op, cell: int, value: int) -> int:
    facts.store(cell, VARIABLE, value)
    return NULL


@rule(primitives.expose_cell)
def _expose_cell(facts: Facts, op: Op, cell: int) -> int:
    facts.store(cell, VARIABLE, facts.read(ASSIGNED))
    return facts.fetch(cell, VARIABLE) | VARIABLE


@rule(primitives.field_variable)
def _field_variable(facts: Facts, op: Op, record: int, slot: int) -> int:
    _set_field(facts, op, record, slot, facts.read(ASSIGNED))
    return _field(facts, op, record) | VARIABLE


@rule(elements.as_variable)
def _as_variable(facts: Facts, op: Op, whole: int, container: int, index: int) -> int:
    if assigned := facts.read(ASSIGNED):
        _store_in(facts, container, index, assigned)
    held = _fetch(facts, op, container, index) & ~FAILS | container & STRING
    return held | VARIABLE | (whole & BY_NAME if container & STRING else 0)


@rule(elements.assign)
def _assign(facts: Facts, op: Op, target: int, value: int) -> int:
    if not target & VARIABLE:
        return 0
    note_assignment(facts, target, value | target & STRING)
    return NULL | FAILS


def note_assignment(facts: Facts, target: int, value: int) -> None:
    facts.add(ASSIGNED, value)
    if target & BY_NAME:
        facts.add(ASSIGNED_BY_NAME, value)


@rule(variables.dereference)
def _dereference(facts: Facts, op: Op, result: int) -> int:
    return result & ~REFERENCE


@rule(variables.dereference_if_local)
def _dereference_if_local(facts: Facts, op: Op, result: int) -> int:
    return result


@rule(introspection.global_variable)
def _global_variable(facts: Facts, op: Op, name: int, dialect: int) -> int:
    return UNKNOWN | REFERENCE | FAILS
