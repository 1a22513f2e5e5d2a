"""What an expression produces: a value, or a variable that is not yet dereferenced (an lvalue).

A place exists only at compile time. It emits the code that loads from it or stores to it, so the
running program needs no object for a variable unless `box` asks for one.

Invariants:

- A place's operands (record, container, index) are evaluated once, when it is made. Later
  assignments to the variables that they came from do not change which place it is.
- A place may cache its value. `load` uses the cache only if no effect in `since` or `age` can have
  changed it.
- `store` updates that cache, so code on another path must store through `detached()`.
- A local can be boxed only if it lives in a cell. Otherwise `box` adds it to `wanted_cells`, and
  the routine is lowered again.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Global, Local, Operand
from conicon.compiler.link.symbols import GlobalName
from conicon.compiler.lower.routine_builder import RoutineBuilder
from conicon.runtime.declare import RESHAPES, STORES, Keyword
from conicon.runtime.operators import elements
from conicon.runtime.values import variables

EVERYTHING = -1

# The code to store into a substring grows with the square of its nesting.
_DEEPEST_ELEMENT = 8


class Place:
    age = 0  # the effects that may already have happened since the place was produced

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        """The value now. `since` are the effects that may have happened since it was produced."""
        raise NotImplementedError

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.op(elements.assign, self.box(builder), value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        """The variable as an object. A local that is `leaving` its procedure is dereferenced."""
        return self.load(builder)

    def detached(self) -> Place:
        """A copy for use on another path, whose cached value is separate from this one's."""
        return copy(self)

    def vacate(self, builder: RoutineBuilder) -> None:
        """Drops the variable's reference to a string, so that CPython can extend it in place."""


class Value(Place):
    def __init__(self, operand: Operand) -> None:
        self.operand = operand

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return self.operand


class Boxed(Value):
    """A result that may be a value or a variable object. Only the running program can tell."""

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.op(variables.dereference, self.operand)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        if leaving and builder.cells:
            return builder.op(variables.dereference_if_local, self.operand)
        return self.operand


class LocalPlace(Place):
    def __init__(self, local: Local) -> None:
        self.local = local

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return self.local

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.move(self.local, value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        if not leaving:
            builder.wanted_cells.add(self.local.name)
        return self.local

    def vacate(self, builder: RoutineBuilder) -> None:
        builder.release([self.local])  # a store would be removed as dead


class CellPlace(LocalPlace):
    """A local whose value lies in a `SharedLocal`."""

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.op(primitives.cell_value, self.local)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.op(primitives.set_cell, self.local, value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        return self.load(builder) if leaving else builder.op(primitives.expose_cell, self.local)

    def vacate(self, builder: RoutineBuilder) -> None:
        self.store(builder, Constant(""))


class GlobalPlace(Place):
    def __init__(self, symbol: GlobalName) -> None:
        self.symbol = symbol

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.module_builder.value_of(self.symbol)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.move(Global(self.symbol.key), value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        key = self.symbol.key
        return builder.module_builder.module.define("&" + key, "variable", key, self.symbol.name)

    def vacate(self, builder: RoutineBuilder) -> None:
        self.store(builder, Constant(""))


class KeywordPlace(Place):
    def __init__(self, keyword: Keyword, dialect: str) -> None:
        self.keyword = keyword
        self.dialect = dialect

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.op(self.keyword.function)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        assert self.keyword.assign is not None
        builder.op(self.keyword.assign, value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        name, home = self.keyword.name, self.keyword.function.__module__
        key = f"&&{name}:{self.dialect}"
        return builder.module_builder.module.define(key, "keyword", home, name, self.dialect)


class FieldPlace(Place):
    def __init__(self, record: Operand, slot: Constant, value: Local) -> None:
        self.record = record
        self.slot = slot
        self.value: Operand = value  # cached, and valid until something stores into a structure

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        if (since | self.age) & STORES:
            return builder.op(primitives.get_field, self.record, self.slot)
        return self.value

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.op(primitives.set_field, self.record, self.slot, value)
        self.value, self.age = builder.copy(value), 0

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        return builder.op(primitives.field_variable, self.record, self.slot)

    def vacate(self, builder: RoutineBuilder) -> None:
        self.store(builder, Constant(""))


class ElementPlace(Place):
    """An element of a structure, or a substring of the variable `base`.

    The choice is made at run time: `fetch` and `store` fail on a string, into code that goes
    through the base. That code is dropped wherever type inference shows that the container is never
    a string.
    """

    def __init__(
        self, builder: RoutineBuilder, base: Place, container: Operand, index: Operand, demand: int
    ) -> None:
        self.depth: int = base.depth + 1 if isinstance(base, ElementPlace) else 1
        if self.depth > _DEEPEST_ELEMENT:
            base, self.depth = Boxed(base.box(builder)), 1
        self.base = base
        self.container = builder.snapshot(container)
        self.index = builder.copy(index)
        self.value: Operand | None = None  # cached, and valid until an aliasing effect
        self._partner: tuple[ElementPlace, Local] | None = None
        self._aliases = builder.effects.aliases[builder.node]
        may_move = demand & RESHAPES or builder.program.concurrent
        self._pinned = builder.op(elements.pin, container, index) if may_move else None

    def detached(self) -> Place:
        twin = copy(self)
        twin.base = self.base.detached()
        return twin

    def _current_index(self, builder: RoutineBuilder, removed: Block) -> Operand:
        if self._pinned is None:
            return self.index
        return builder.op(elements.unpin, self.container, self._pinned, fail=removed)

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        if self.value and not (since | self.age) & self._aliases:
            return self.value
        result, string, removed, done = Local(), Block(), Block(), Block()
        index = self._current_index(builder, removed)
        builder.op(elements.fetch, self.container, index, target=result, fail=string)
        with builder.aside(string, done):
            whole = self.base.load(builder)
            builder.op(elements.fetch_substring, whole, self.container, self.index, target=result)
        with builder.aside(removed, done):
            builder.move(result, self.value or Constant(None))
        builder.enter(done)
        return result

    def is_beside(self, other: Place) -> bool:
        """Whether both are subscripts of one named variable."""
        ours, theirs = self.base, other.base if isinstance(other, ElementPlace) else None
        if isinstance(ours, LocalPlace) and isinstance(theirs, LocalPlace):
            return ours.local is theirs.local
        if isinstance(ours, GlobalPlace) and isinstance(theirs, GlobalPlace):
            return ours.symbol is theirs.symbol
        return False

    def pair_with(self, builder: RoutineBuilder, partner: ElementPlace) -> None:
        """Prepares for a swap within one string, where storing to one part may move the other."""
        places = partner.container, partner.index, self.container, self.index
        self._partner = partner, builder.op(elements.lies_after, *places)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        string, done = Block(), Block()
        self.value, self.age = (stored := builder.copy(value)), 0
        builder.op(
            elements.store, self.container, self._current_index(builder, done), value, fail=string
        )
        with builder.aside(string, done):
            builder.op(elements.substring_part, stored, target=stored)
            self._store_substring(builder, stored)
        builder.enter(done)

    def _store_substring(self, builder: RoutineBuilder, part: Operand) -> None:
        place = self.container, self.index
        text = builder.op(elements.replace_substring, self.base.load(builder), *place, part)
        if self._partner is not None:
            partner, moves = self._partner
            before = builder.copy(partner.base.load(builder))
            self.base.detached().store(builder, text)
            change = partner.container, partner.index, before, partner.base.load(builder)
            builder.op(elements.displaced_index, *change, moves, target=partner.index)
        else:
            self.base.detached().store(builder, text)
        builder.op(elements.resized_span, *place, part, target=self.index)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        result, string, removed, done = Local(), Block(), Block(), Block()
        index = self._current_index(builder, removed)
        builder.op(primitives.unless_string, self.container, fail=string)
        builder.op(elements.as_variable, Constant(None), self.container, index, target=result)
        with builder.aside(string, done):
            whole = self.base.box(builder, leaving)
            builder.op(elements.as_variable, whole, self.container, self.index, target=result)
        with builder.aside(removed, done):
            builder.move(result, self.value or Constant(None))
        builder.enter(done)
        return result

    def vacate(self, builder: RoutineBuilder) -> None:
        done = Block()
        index = self._current_index(builder, done)
        builder.op(elements.store, self.container, index, Constant(""), fail=done)
        builder.enter(done)


class Choice(Place):
    """One of several places. `selector` holds its index at run time."""

    def __init__(self, selector: Local, places: list[Place]) -> None:
        self.selector = selector
        self.places = places

    def detached(self) -> Place:
        return Choice(self.selector, [place.detached() for place in self.places])

    def _each(self, builder: RoutineBuilder, action: Callable[[Place], Operand | None]) -> Local:
        result, done = Local(), Block()
        branches = [Block() for _ in self.places]
        builder.switch(self.selector, branches)
        for place, branch in zip(self.places, branches, strict=True):
            with builder.aside(branch, done):
                if (operand := action(place)) is not None:
                    builder.move(result, operand)
        builder.block = done
        return result

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return self._each(builder, lambda place: place.load(builder, since | self.age))

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        self._each(builder, lambda place: place.store(builder, value))
        self.age = 0

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        return self._each(builder, lambda place: place.box(builder, leaving))
