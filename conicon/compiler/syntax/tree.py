"""The syntax tree."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, dataclass_transform

from conicon.compiler.diagnostics import Position

_ATOMS = ("Position", "str", "bool", "object")


@dataclass_transform(eq_default=False)
class _Fields:
    """Each subclass is a dataclass, with no more than nodes need: making one is slow."""

    branches: ClassVar[list[str]]  # the fields that hold nodes

    def __init_subclass__(cls) -> None:
        cls.branches = [name for name, kind in cls.__annotations__.items() if kind not in _ATOMS]
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would write one
        dataclass(eq=False, repr=False)(cls)


class Node(_Fields):
    position: Position

    def children(self) -> list[Node]:
        children: list[Node] = []
        for name in self.branches:
            value = getattr(self, name)
            if isinstance(value, Node):
                children.append(value)
            elif value:
                children += value
        return children


def walk(root: Node) -> Iterator[Node]:
    """`root` and everything under it, in the order of the source."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        if type(node) not in LEAVES:
            pending += reversed(node.children())


def replace_all(root: Node, replacement: Callable[[Node], Node]) -> None:
    """Put `replacement(node)` in the place of each node under `root`."""
    pending = [root]
    for node in pending:
        for name in node.branches:
            value = getattr(node, name)
            if isinstance(value, Node):
                setattr(node, name, new := replacement(value))
                pending.append(new)
            elif value:
                setattr(node, name, parts := type(value)(map(replacement, value)))
                pending += parts


# Expressions


class Literal(Node):
    """An omitted expression is a literal whose value is None."""

    value: object
    spelling: str = ""  # as it was written, with any quotes and escapes


class Name(Node):
    """An `implied` name is not written: `=s` implies `advance` and `match`."""

    name: str
    implied: bool = False


class Keyword(Node):
    name: str


LEAVES = frozenset({Literal, Name, Keyword})  # half of all nodes, so walks deal with them first


class Unary(Node):
    operator: str
    operand: Node


class Binary(Node):
    operator: str
    left: Node
    right: Node


class Assignment(Node):
    """`:=`, `<-`, `:=:` and `<->`."""

    operator: str
    target: Node
    source: Node


class Augmented(Node):
    """`target op:= source`, where `operator` is the op."""

    operator: str
    target: Node
    source: Node


class Conjunction(Node):
    """`a & b` and `(a, b)`."""

    items: list[Node]


class Alternation(Node):
    items: deque[Node]


class Race(Node):
    """Concurrent alternation, `a ! b`."""

    items: deque[Node]


class Within(Node):
    """`body within limit`"""

    body: Node
    limit: Node


class Sequence(Node):
    items: list[Node]


class RepeatedAlternation(Node):
    operand: Node


class Not(Node):
    operand: Node


class To(Node):
    first: Node
    last: Node
    step: Node


class Limit(Node):
    operand: Node
    count: Node


class Scan(Node):
    subject: Node
    body: Node


class Create(Node):
    body: Node


class Activate(Node):
    value: Node | None
    target: Node


class Call(Node):
    callee: Node
    arguments: list[Node]


class Apply(Node):
    callee: Node
    arguments: Node


class Subscript(Node):
    base: Node
    index: Node


class Section(Node):
    """`operator` is `:`, `+:` or `-:`."""

    operator: str
    base: Node
    first: Node
    second: Node


class Field(Node):
    base: Node
    name: str


class ListDisplay(Node):
    items: list[Node]


class If(Node):
    condition: Node
    then: Node
    otherwise: Node | None


class Clause(Node):
    """The default clause has no label."""

    label: Node | None
    body: Node


class Case(Node):
    subject: Node
    clauses: list[Clause]


class Loop(Node):
    """`word` is while, until, every, suspend, or repeat, which has no control."""

    word: str
    control: Node | None
    body: Node | None


class Break(Node):
    value: Node


class Next(Node):
    pass


class Return(Node):
    value: Node


class Fail(Node):
    pass


# Declarations


class Procedure(Node):
    name: str
    parameters: list[Name]
    variadic: bool
    locals: list[Name]
    statics: list[Name]
    initial: Node | None
    body: Node
    end: Position

    def code(self) -> list[Node]:
        return [self.initial, self.body] if self.initial else [self.body]


class Record(Node):
    name: str
    fields: list[Name]


class Global(Node):
    names: list[Name]


class Link(Node):
    names: list[Name]


class Invocable(Node):
    names: list[Name]


class Skipped(Node):
    """The names in text that was passed over after a syntax error."""

    names: list[Name]
