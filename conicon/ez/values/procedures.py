"""Procedures: source text, and the table that each of its free identifiers was found in."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from conicon.ez.syntax import tree
from conicon.ez.syntax.outline import Origin, Outline
from conicon.ez.syntax.parser import parse
from conicon.ez.values.base import Unique, Value
from conicon.ez.values.tables import Table

PARENT = ".."

# What a literal such as `write` stands for. `conicon.ez.builtins` fills it.
LITERALS: dict[str, Value] = {}


class Builtin:
    __slots__ = ("name", "entry", "arity", "source")

    def __init__(self, name: str, entry: Callable[..., Value], arity: int) -> None:
        self.name = name
        self.entry = entry
        self.arity = arity
        self.source = f"`{name}`"


class Definition(Unique):
    """One version of a procedure. It never changes, so a frame can always go on in it."""

    def __init__(
        self,
        source: str,
        is_specification: bool,
        borrowed: Sequence[str],
        origin: Origin,
        bindings: dict[str, Table],
        nested: list[Procedure],
    ) -> None:
        self.serial = 0
        self.source = source
        self.is_specification = is_specification
        self.borrowed = tuple(borrowed)
        self.origin = origin
        self.bindings = bindings
        self.nested = nested
        self.functions: dict[Any, Any] = {}  # compiled code, by `Mode`
        self.parsed: Outline | None = None
        self.owner: Procedure | None = None  # the procedure that this is, or was, a version of

    @property
    def outline(self) -> Outline:
        if self.parsed is None:
            self.parsed = outline_of(self.source, self.is_specification, self.borrowed)
        return self.parsed


class Procedure(Unique):
    """Compiled code calls `entry` itself if it has no more than `arity` arguments."""

    __slots__ = ("definition", "entry", "arity")

    entry: Callable[..., Value]

    def __init__(self, definition: Definition) -> None:
        self.serial = 0
        self.redefine(definition)

    def redefine(self, definition: Definition) -> None:
        self.definition, definition.owner = definition, self
        self.arity = -1

    @property
    def source(self) -> str:
        return self.definition.source


@lru_cache(maxsize=256)
def outline_of(source: str, is_specification: bool, borrowed: tuple[str, ...] = ()) -> Outline:
    """May raise `Mistake`."""
    body = parse(source)
    if is_specification:
        specification = sole_specification(body)
        if specification is None:
            raise tree.Mistake("expected one procedure, from `procedure` to `end`", 0, 1)
        body = specification
    return checked_outline(body, source, borrowed)


def checked_outline(body: tree.Body, text: str, borrowed: Sequence[str] = ()) -> Outline:
    outline = Outline(body, text, borrowed)
    for each in outline.literals:
        if each.name not in LITERALS:
            raise tree.Mistake(f"there is no built-in value `{each.name}`", each.start, each.stop)
    return outline


def sole_specification(body: tree.Body) -> tree.Body | None:
    match body.declared, body.statements:
        case [], [tree.Evaluate(expression=tree.Body() as only)]:
            return only
        case [], [tree.Evaluate(expression=tree.Assign(value=tree.Body() as only) as declaration)]:
            return only if declaration.start == only.start else None
    return None


def define(
    outline: Outline, origin: Origin, root: Table, inherited: Mapping[str, Table]
) -> Definition:
    """Binds each free identifier now, as `inherited` has it or else through `root`."""
    bindings = {name: inherited.get(name) or home_of(name, root) for name in outline.free}
    nested, passed, place = [], 0, origin
    for inner in outline.nested:
        start = inner.body.start - outline.body.start
        place, passed = place.moved(outline.source, passed, start), start
        nested.append(Procedure(define(inner, place, root, bindings)))
    definition = Definition(
        outline.source, outline.body.is_specification, outline.borrowed, origin, bindings, nested
    )
    definition.parsed = outline
    return definition


def home_of(name: str, root: Table) -> Table:
    """The first table on the ".." chain that has the name. Failing that, it is entered in root."""
    table, passed = root, set()
    while type(table) is Table and table not in passed:
        if table.has(name):
            return table
        passed.add(table)
        table = table.get(PARENT)
    root.set(name, None)
    return root
