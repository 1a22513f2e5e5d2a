"""What can be told of a procedure from its text alone: its names and its resumption points."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from conicon.compiler.diagnostics import CompileError, Position
from conicon.ez.syntax import tree
from conicon.ez.syntax.tree import Mistake, Node

ROOT = "root"


class Origin(NamedTuple):
    """Where a piece of source text begins."""

    file: str
    line: int = 1
    column: int = 0

    def moved(self, text: str, start: int, stop: int) -> Origin:
        """Where `text[stop]` is, if `text[start]` is here."""
        if lines := text.count("\n", start, stop):
            return Origin(self.file, self.line + lines, stop - text.rfind("\n", start, stop) - 1)
        return Origin(self.file, self.line, self.column + stop - start)

    def position(self, text: str, start: int, width: int = 1) -> Position:
        file, line, column = self.moved(text, 0, start)
        shown = text[text.rfind("\n", 0, start) + 1 :].partition("\n")[0]
        if line == self.line:
            shown = " " * self.column + shown
        return Position(file, line, column, width, shown)

    def error(self, text: str, mistake: Mistake) -> CompileError:
        position = self.position(text, mistake.start, max(1, mistake.stop - mistake.start))
        return CompileError(mistake.message, position, mistake.hint)


class Point(NamedTuple):
    """Covers `source[start:stop]`. Text that fills an empty one goes between its paddings."""

    start: int
    stop: int
    loops: int  # how many for-in loops it is inside
    before: str = ""
    after: str = ""


class Outline:
    def __init__(self, body: tree.Body, text: str, borrowed: Iterable[str] = ()) -> None:
        """A `borrowed` name is a local although the text does not declare it."""
        self.body = body
        self.source = text[body.start : body.stop]
        self.name = body.name.name if body.name else ""
        self.parameters = [each.name for each in body.parameters]
        nodes = [node for part in (*body.declared, *body.statements) for node in tree.walk(part)]
        self.literals = [node for node in nodes if isinstance(node, tree.BuiltinLiteral)]
        self.has_loop = any(isinstance(n, tree.While | tree.For | tree.ForIn) for n in nodes)
        self.nested = [Outline(node, text) for node in nodes if isinstance(node, tree.Body)]

        used = dict.fromkeys(node.name for node in nodes if isinstance(node, tree.Name))
        declared = _distinct([*body.parameters, *(each.name for each in body.declared)])
        self.borrowed = [name for name in borrowed if name in used and name not in declared]
        self.variables = declared + self.borrowed
        self.uses_arg = "arg" in used or any(each.name == "arg" for each in self.literals)
        bound = {*self.variables, ROOT}
        free = [name for name in used if name not in bound]
        for inner in self.nested:
            free += inner.free
            self.literals += inner.literals
        self.free: list[str] = [*dict.fromkeys(free)]  # with those of nested procedures

        self.points: list[Point] = []  # the first is number 1
        self.numbers: dict[Node, int] = {}
        first = (body.statements[0].start if body.statements else body.close) - body.start
        self.points.append(Point(first, first, 0, after="\n"))
        for statement in body.statements:
            self._number(statement, 0, False)
        last = body.close - body.start
        self.points.append(Point(last, last, 0, "\n", "\n"))
        self.following: dict[Node, int] = {}  # the point that control reaches after a statement
        self._link_all(body.statements, len(self.points))

    def _add(self, loops: int, *nodes: Node) -> None:
        for node in nodes:
            base = self.body.start
            self.points.append(Point(node.start - base, node.stop - base, loops, " "))
            self.numbers[node] = len(self.points)

    def _number(self, statement: Node, loops: int, in_loop: bool) -> None:
        if not isinstance(statement, tree.Compound):
            self._add(loops, statement)
        match statement:
            case tree.Compound():
                for each in statement.statements:
                    self._number(each, loops, in_loop)
            case tree.If():
                self._add(loops, statement.condition)
                self._number(statement.then, loops, in_loop)
                if statement.otherwise:
                    self._number(statement.otherwise, loops, in_loop)
            case tree.While():
                self._add(loops, statement.condition)
                self._number(statement.body, loops, True)
            case tree.For():
                self._add(loops, statement.initial, statement.condition, statement.step)
                self._number(statement.body, loops, True)
            case tree.ForIn():
                self._add(loops + 1, statement.variable)
                self._add(loops, statement.subject)
                self._number(statement.body, loops + 1, True)
            case tree.Return():
                self._add(loops, statement.value)
            case tree.Break() | tree.Continue() if not in_loop:
                word = type(statement).__name__.lower()
                raise Mistake(f'"{word}" is not inside a loop', statement.start, statement.stop)

    def _link_all(self, statements: list[Node], after: int) -> int:
        for statement in reversed(statements):
            after = self._link(statement, after)
        return after

    def _link(self, statement: Node, after: int) -> int:
        """Gives the first point that the statement reaches."""
        self.following[statement] = after
        match statement:
            case tree.Compound():
                return self._link_all(statement.statements, after)
            case tree.If():
                for branch in filter(None, (statement.then, statement.otherwise)):
                    self._link(branch, after)
            case tree.While(condition=again) | tree.For(step=again) | tree.ForIn(variable=again):
                self._link(statement.body, self.numbers[again])
        return self.numbers[statement]

    def statement_at(self, offset: int) -> Node | None:
        """The innermost statement at `source[offset]`, unless a point in it is closer."""
        number = self.surrounding(offset, offset + 1)
        return next((each for each in self.following if self.numbers.get(each) == number), None)

    def surrounding(self, start: int, stop: int) -> int | None:
        """The number of the point whose code most closely surrounds `source[start:stop]`."""
        fits = [
            (point.stop - point.start, number)
            for number, point in enumerate(self.points, 1)
            if point.start <= start and stop <= point.stop and point.start < point.stop
        ]
        return min(fits)[1] if fits else None


def _distinct(names: list[tree.Name]) -> list[str]:
    seen: dict[str, None] = {}
    for each in names:
        if each.name in seen:
            raise Mistake(f"{each.name} is declared twice", each.start, each.stop)
        seen[each.name] = None
    return [*seen]
