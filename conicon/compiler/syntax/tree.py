"""The syntax tree."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from conicon.compiler.diagnostics import Position


@dataclass(eq=False)
class Node:
    position: Position

    def children(self) -> list[Node]:
        children: list[Node] = []
        if type(self) not in LEAVES:
            for value in vars(self).values():
                if isinstance(value, Node):
                    children.append(value)
                elif type(value) is list or type(value) is deque:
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
        if type(node) in LEAVES:
            continue
        for name, value in vars(node).items():
            if isinstance(value, Node):
                setattr(node, name, new := replacement(value))
                pending.append(new)
            elif type(value) is list or type(value) is deque:
                setattr(node, name, parts := type(value)(map(replacement, value)))
                pending += parts


# Expressions


@dataclass(eq=False)
class Literal(Node):
    """An omitted expression is a literal whose value is None."""

    value: object
    spelling: str = ""  # as it was written, with any quotes and escapes


@dataclass(eq=False)
class Name(Node):
    """An `implied` name is not written: `=s` implies `advance` and `match`."""

    name: str
    implied: bool = False


@dataclass(eq=False)
class Keyword(Node):
    name: str


LEAVES = frozenset({Literal, Name, Keyword})  # half of all nodes, so walks deal with them first


@dataclass(eq=False)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(eq=False)
class Binary(Node):
    operator: str
    left: Node
    right: Node


@dataclass(eq=False)
class Assignment(Node):
    """`:=`, `<-`, `:=:` and `<->`."""

    operator: str
    target: Node
    source: Node


@dataclass(eq=False)
class Augmented(Node):
    """`target op:= source`, where `operator` is the op."""

    operator: str
    target: Node
    source: Node


@dataclass(eq=False)
class Conjunction(Node):
    """`a & b` and `(a, b)`."""

    items: list[Node]


@dataclass(eq=False)
class Alternation(Node):
    items: deque[Node]


@dataclass(eq=False)
class Race(Node):
    """Concurrent alternation, `a ! b`."""

    items: deque[Node]


@dataclass(eq=False)
class Within(Node):
    """`body within limit`"""

    body: Node
    limit: Node


@dataclass(eq=False)
class Sequence(Node):
    items: list[Node]


@dataclass(eq=False)
class RepeatedAlternation(Node):
    operand: Node


@dataclass(eq=False)
class Not(Node):
    operand: Node


@dataclass(eq=False)
class To(Node):
    first: Node
    last: Node
    step: Node


@dataclass(eq=False)
class Limit(Node):
    operand: Node
    count: Node


@dataclass(eq=False)
class Scan(Node):
    subject: Node
    body: Node


@dataclass(eq=False)
class Create(Node):
    body: Node


@dataclass(eq=False)
class Activate(Node):
    value: Node | None
    target: Node


@dataclass(eq=False)
class Call(Node):
    callee: Node
    arguments: list[Node]


@dataclass(eq=False)
class Apply(Node):
    callee: Node
    arguments: Node


@dataclass(eq=False)
class Subscript(Node):
    base: Node
    index: Node


@dataclass(eq=False)
class Section(Node):
    """`operator` is `:`, `+:` or `-:`."""

    operator: str
    base: Node
    first: Node
    second: Node


@dataclass(eq=False)
class Field(Node):
    base: Node
    name: str


@dataclass(eq=False)
class ListDisplay(Node):
    items: list[Node]


@dataclass(eq=False)
class If(Node):
    condition: Node
    then: Node
    otherwise: Node | None


@dataclass(eq=False)
class Clause(Node):
    """The default clause has no label."""

    label: Node | None
    body: Node


@dataclass(eq=False)
class Case(Node):
    subject: Node
    clauses: list[Clause]


@dataclass(eq=False)
class Loop(Node):
    """`word` is while, until, every, suspend, or repeat, which has no control."""

    word: str
    control: Node | None
    body: Node | None


@dataclass(eq=False)
class Break(Node):
    value: Node


@dataclass(eq=False)
class Next(Node):
    pass


@dataclass(eq=False)
class Return(Node):
    value: Node


@dataclass(eq=False)
class Fail(Node):
    pass


# Declarations


@dataclass(eq=False)
class Procedure(Node):
    name: str
    parameters: list[Name]
    variadic: bool
    locals: list[Name]
    statics: list[Name]
    initial: Node | None
    body: Node
    end: Position = field(repr=False)

    def code(self) -> list[Node]:
        return [self.initial, self.body] if self.initial else [self.body]


@dataclass(eq=False)
class Record(Node):
    name: str
    fields: list[Name]


@dataclass(eq=False)
class Global(Node):
    names: list[Name]


@dataclass(eq=False)
class Link(Node):
    names: list[Name]


@dataclass(eq=False)
class Invocable(Node):
    names: list[Name]


@dataclass(eq=False)
class Skipped(Node):
    """The names in text that was passed over after a syntax error."""

    names: list[Name]
