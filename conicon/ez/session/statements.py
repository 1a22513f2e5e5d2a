"""Cutting text into top-level statements. Each is bound only when its turn comes to run."""

from __future__ import annotations

import re
from typing import NamedTuple

from conicon.ez.syntax import lexer, tree
from conicon.ez.syntax.outline import Origin, Outline
from conicon.ez.syntax.parser import parse
from conicon.ez.values.procedures import checked_outline

_ELSE_FOLLOWS = re.compile(r"(?:\s|#.*\n)*else\b")
_NESTING = {"PROCEDURE": 1, "LBRACE": 1, "END": -1, "RBRACE": -1}


class Statement(NamedTuple):
    outline: Outline
    origin: Origin
    shows_value: bool


def statements_of(text: str, origin: Origin) -> list[Statement]:
    """May raise `CompileError`."""
    try:
        return _cut(text, origin)
    except tree.Mistake as mistake:
        raise origin.error(text, mistake) from None


def _cut(text: str, origin: Origin) -> list[Statement]:
    whole = parse(text)
    for declared in whole.declared:
        raise tree.Mistake("only a procedure can have locals", declared.start, declared.stop)
    statements, passed = [], 0
    for node in whole.statements:
        origin, passed = origin.moved(text, passed, node.start), node.start
        body = tree.Body(node.start, node.stop, None, [], [], [node], node.stop, False)
        is_quiet = isinstance(node, tree.Evaluate) and isinstance(node.expression, tree.Assign)
        statements.append(Statement(checked_outline(body, text), origin, not is_quiet))
    return statements


class Gatherer:
    """Collects a prompt's lines until they are whole statements."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._depth = 0  # of open braces and procedures
        self._line_number = 1

    @property
    def is_begun(self) -> bool:
        return bool(self._lines)

    def discard(self) -> None:
        self._line_number += len(self._lines)
        self._lines, self._depth = [], 0

    def add(self, line: str | None, upcoming: str) -> list[Statement]:
        """None is the end of the input. A faulty procedure is refused whole, at its `end`."""
        if line is not None:
            self._lines.append(line.removesuffix("\r") + "\n")
            self._depth += _change_of_depth(line)
            if self._depth > 0 or _is_in_a_list(self._lines) or _ELSE_FOLLOWS.match(upcoming):
                return []
        text, origin = "".join(self._lines), Origin("<input>", self._line_number)
        try:
            statements = _cut(text, origin)
        except tree.Mistake as mistake:
            if isinstance(mistake, lexer.Unfinished) and line is not None:
                return []
            self.discard()
            raise origin.error(text, mistake) from None
        self.discard()
        return statements


def _is_in_a_list(lines: list[str]) -> bool:
    """Spares parsing a long constructor again at each of its lines."""
    return len(lines) > 1 and lines[-1].rstrip().endswith(",") and "#" not in lines[-1]


def _change_of_depth(line: str) -> int:
    change = 0
    try:
        for token in lexer.scan(line):
            change += _NESTING.get(token.type, 0)
    except tree.Mistake:
        pass  # the parser will report it
    return change
