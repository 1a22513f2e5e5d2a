"""The syntax tree. A node covers `text[start:stop]` of the text that was parsed."""

from collections.abc import Iterator
from dataclasses import dataclass


class Mistake(Exception):
    """A syntax error, before it is given a file and a line."""

    def __init__(self, message: str, start: int, stop: int, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.start = start
        self.stop = stop
        self.hint = hint


@dataclass(eq=False, slots=True)
class Node:
    start: int
    stop: int

    def parts(self) -> Iterator["Node"]:
        for field in self.__match_args__:
            value = getattr(self, field)
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, Node):
                    yield each


# Expressions


@dataclass(eq=False, slots=True)
class Literal(Node):
    value: int | float | str


@dataclass(eq=False, slots=True)
class BuiltinLiteral(Node):
    name: str


@dataclass(eq=False, slots=True)
class Name(Node):
    name: str


@dataclass(eq=False, slots=True)
class Group(Node):
    inner: Node


@dataclass(eq=False, slots=True)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(eq=False, slots=True)
class Binary(Node):
    left: Node
    operator: str
    at: int
    right: Node


@dataclass(eq=False, slots=True)
class Assign(Node):
    """`operator` is empty unless the assignment is augmented."""

    target: Node
    operator: str
    at: int
    value: Node


@dataclass(eq=False, slots=True)
class Index(Node):
    subject: Node
    at: int
    key: Node


@dataclass(eq=False, slots=True)
class Section(Node):
    """`subject[first:second]`, or `subject[first!second]` if it is `counted`."""

    subject: Node
    at: int
    first: Node
    second: Node
    counted: bool


@dataclass(eq=False, slots=True)
class Call(Node):
    callee: Node
    at: int
    arguments: list[Node]


@dataclass(eq=False, slots=True)
class Entry(Node):
    key: Node | None
    value: Node | None


@dataclass(eq=False, slots=True)
class Constructor(Node):
    entries: list[Entry]
    is_record: bool


@dataclass(eq=False, slots=True)
class Declared(Node):
    name: Name
    initial: Node | None


@dataclass(eq=False, slots=True)
class Body(Node):
    """A procedure specification, or statements compiled as a procedure. `close` is its `end`."""

    name: Name | None
    parameters: list[Name]
    declared: list[Declared]
    statements: list[Node]
    close: int
    is_specification: bool


# Statements


@dataclass(eq=False, slots=True)
class Omitted(Node):
    """An optional expression that is left out. It is still a resumption point."""


@dataclass(eq=False, slots=True)
class Evaluate(Node):
    expression: Node


@dataclass(eq=False, slots=True)
class Compound(Node):
    statements: list[Node]


@dataclass(eq=False, slots=True)
class If(Node):
    condition: Node
    then: Node
    otherwise: Node | None


@dataclass(eq=False, slots=True)
class While(Node):
    condition: Node
    body: Node


@dataclass(eq=False, slots=True)
class For(Node):
    initial: Node
    condition: Node
    step: Node
    body: Node


@dataclass(eq=False, slots=True)
class ForIn(Node):
    variable: Node
    subject: Node
    body: Node


@dataclass(eq=False, slots=True)
class Return(Node):
    value: Node


@dataclass(eq=False, slots=True)
class Break(Node):
    pass


@dataclass(eq=False, slots=True)
class Continue(Node):
    pass


def walk(root: Node) -> Iterator[Node]:
    """In lexical order, without entering nested procedures."""
    waiting = [root]
    while waiting:
        yield (current := waiting.pop())
        if current is root or type(current) is not Body:
            waiting += reversed([*current.parts()])


def ungrouped(expression: Node) -> Node:
    while isinstance(expression, Group):
        expression = expression.inner
    return expression


def is_variable(expression: Node) -> bool:
    match ungrouped(expression):
        case Name() | Index() | Section():
            return True
        case Call(callee=Name(name="arg") | BuiltinLiteral(name="arg"), arguments=[_]):
            return True
    return False
