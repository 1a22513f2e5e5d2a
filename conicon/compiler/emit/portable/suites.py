"""Python statements with jumps among them: the form in which the stages pass code on."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from conicon.compiler.emit.portable.syntax import Location


class Suite(list[ast.stmt]):
    """The statements of a block, or of a clause of a compound statement, and then perhaps a jump.

    Control leaves a suite by its jump, or a `return` or `raise`. It runs off the end only once
    `nesting` has put the target of the jump where that leads.
    """

    def __init__(self) -> None:
        self.jump: Jump | None = None
        self.clauses: list[Suite] = []  # of all its statements
        self.parent: Suite | None = None
        self.owner: ast.stmt | None = None  # the statement in `parent` of which it is a clause
        self.is_handling = False  # it is within an `except`
        self.runs_off = False  # some path leaves by its end, so no more can be added there

    def add_compound(self, statement: ast.stmt, *clauses: Suite) -> None:
        self.append(statement)
        self.clauses += clauses
        for clause in clauses:
            clause.parent, clause.owner = self, statement
            clause.is_handling |= self.is_handling

    def absorb(self, other: Suite) -> None:
        """Go on with the code of another suite, in place of this one's jump."""
        self.extend(other)
        self.clauses += other.clauses
        for clause in other.clauses:
            clause.parent = self
        self.jump = other.jump
        if self.jump:
            self.jump.suite = self

    def ends_parent(self) -> bool:
        """Whether running off its end would also run off the end of its parent."""
        parent = self.parent
        return parent is not None and parent.jump is None and parent[-1] is self.owner

    def outwards(self) -> Iterator[Suite]:
        """This suite and then those around it."""
        suite: Suite | None = self
        while suite is not None:
            yield suite
            suite = suite.parent

    def ending(self) -> Iterator[Suite]:
        """Those of `outwards` whose end is reached by running off the end of this one."""
        for suite in self.outwards():
            yield suite
            if not suite.ends_parent():
                return

    def jumps(self) -> Iterator[Jump]:
        pending = [self]
        while pending:
            suite = pending.pop()
            pending += suite.clauses
            if suite.jump:
                yield suite.jump


@dataclass(eq=False, slots=True)
class Jump:
    suite: Suite  # which it ends
    source: int  # blocks are known by the index of their first step
    target: int
    at: Location

    def replace_with(self, *statements: ast.stmt) -> None:
        self.suite.extend(statements)
        self.suite.jump = None
