"""Parsing a file: inserting semicolons, limiting nesting, and saying what was expected."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NoReturn

from conicon.compiler.diagnostics import CompileError, Position
from conicon.compiler.syntax import grammar, tree
from conicon.compiler.syntax.driver import (
    END,
    Action,
    Driver,
    Grammar,
    describe_token,
    list_choices,
)
from conicon.compiler.syntax.tokens import (
    BEGINNERS,
    ENDERS,
    EXPRESSION_STARTERS,
    FAULT,
    KINDS,
    OPENERS,
    OPERATORS,
    RESERVED_WORDS,
    Token,
)
from conicon.runtime.declare import CONICON

DEEPEST_NESTING = 2_500

_TAKE_AN_OPERAND = frozenset(("BREAK", "RETURN", "SUSPEND"))

_SPELLINGS = {kind: f'"{text}"' for text, kind in reversed(OPERATORS.items())}
_SPELLINGS |= {"NAME": "a name", "LITERAL": "a literal", END: "the end of the file"}
_NESTING_CHANGES = dict.fromkeys(OPENERS, 1) | dict.fromkeys(OPENERS.values(), -1)
_INFIXES = {kind for _, kinds in grammar.PRECEDENCE[2:] for kind in kinds.split()} - {"BY"}


class UnexpectedToken(CompileError):
    """`token` is None at the end of the text."""

    token: Token | None = None


def parse(tokens: Iterable[Token]) -> list[tree.Node]:
    """The declarations that the tokens make up."""
    return _Parser(iter(tokens)).parse()


def with_semicolons(tokens: Iterator[Token], dialect: str) -> Iterator[Token]:
    previous = None
    expects_field = False
    for token in tokens:
        if expects_field and token.text in RESERVED_WORDS and not token.starts_line:
            token.type = "NAME"  # Python's attributes have names such as `end` and `next`
        expects_field = token.type == "DOT" and _follows_operand(token, previous)
        if token.type == "BANG" and dialect == CONICON:
            token.type = "RACE"
        elif dialect != CONICON and token.type == "LITERAL" and token.text[0] == "r":
            hint = "in Icon, write an ordinary string and double each backslash"
            error = CompileError('r"..." is Conicon, and this file is Icon', token.position, hint)
            token.type, token.literal = FAULT, error
        if token.text == "within" and dialect == CONICON and _follows_operand(token, previous):
            token.type = "WITHIN"
        if token.starts_line and token.type in BEGINNERS and previous and previous.type in ENDERS:
            yield Token("SEMICOLON", "\n", _just_after(previous.position))
        yield token
        previous = token


def _follows_operand(token: Token, previous: Token | None) -> bool:
    if token.starts_line or previous is None:
        return False
    return previous.type in ENDERS and previous.type not in _TAKE_AN_OPERAND


def _just_after(position: Position) -> Position:
    column = min(position.column + position.width, len(position.text))
    return Position(position.file, position.line, column, 1, position.text)


def _too_deep(position: Position) -> CompileError:
    message = f"expressions are nested more than {DEEPEST_NESTING} levels deep"
    return CompileError(
        message, position, "put some of the inner parts into variables or procedures"
    )


def _reduce(action: Action, production: Any) -> None:
    """Applies a rule's action, and checks how deeply the resulting tree is nested."""
    result, *parts = production.slice
    values, depth = [], 0
    for part in parts:
        values.append(part.value)
        if part.depth > depth:
            depth = part.depth
    result.value = value = action(*values)
    result.depth = depth
    if isinstance(value, tree.Node) and not _is_passed_on(value, values):
        result.depth += _levels_added(value, values)
        if result.depth > DEEPEST_NESTING:
            raise _too_deep(value.position)


def _precedence() -> list[tuple[str, str]]:
    """With a last level, so that an optional expression is parsed whenever one can start."""
    ranked = {kind for _, kinds in grammar.PRECEDENCE for kind in kinds.split()}
    return [*grammar.PRECEDENCE, ("right", " ".join(sorted(EXPRESSION_STARTERS - ranked)))]


_GRAMMAR = Grammar("grammar", KINDS, _precedence(), grammar.RULES, grammar.START, _reduce)


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens = tokens
        self._seen: list[Token] = []
        self._driver = Driver(_GRAMMAR, self._reject)

    def parse(self) -> list[tree.Node]:
        declarations: list[tree.Node] = self._driver.parse(self._recorded_tokens())
        return declarations

    def _recorded_tokens(self) -> Iterator[Token]:
        open_brackets = 0
        for token in self._tokens:
            self._seen.append(token)
            open_brackets += _NESTING_CHANGES.get(token.type, 0)
            if open_brackets > DEEPEST_NESTING:
                raise _too_deep(token.position)
            yield token

    def _reject(self, token: Token | None) -> NoReturn:
        from conicon.compiler.syntax.hints import ErrorContext, foreign_comment, hint_for

        last = self._seen[-1].position
        position = last if token else _just_after(last)
        kinds = self._driver.expected_kinds()
        if token is None:
            context = ErrorContext(self._seen, [], kinds)
        else:
            context = ErrorContext(self._seen[:-1], [token, *self._remaining()], kinds)
        if "SEMICOLON" in kinds and context.lacks_end() and not context.open_brackets():
            kinds = {"END"}
        found = describe_token(token.text) if token else "end of file"
        message = f"unexpected {found}: expected {_describe_choices(kinds)}"
        error = UnexpectedToken(message, position, hint_for(context))
        if token is not None and token.type == FAULT:
            fault = token.literal
            hint = foreign_comment(context) or fault.hint
            error = UnexpectedToken(fault.message, fault.position, hint)
        error.token = token
        raise error

    def _remaining(self) -> list[Token]:
        """The tokens that were not reached, as far as the preprocessor gives them."""
        remaining: list[Token] = []
        with suppress(CompileError):
            remaining.extend(self._tokens)
        return remaining


def _is_passed_on(node: tree.Node, parts: list[Any]) -> bool:
    """Whether a rule merely passed the node on, as brackets around one expression do."""
    for part in parts:
        if part is node or (type(part) is list and len(part) == 1 and part[0] is node):
            return True
    return False


def _levels_added(node: tree.Node, parts: list[Any]) -> int:
    """`x[i, j]` nests once for each subscript."""
    return len(parts[2]) if isinstance(node, tree.Subscript) and len(parts) == 4 else 1


def _describe_choices(kinds: set[str]) -> str:
    groups = []
    if EXPRESSION_STARTERS <= kinds:
        groups.append("an expression")
        kinds = kinds - EXPRESSION_STARTERS - _INFIXES
    elif "ASSIGN" in kinds:
        groups.append("an operator")
        kinds = kinds - _INFIXES
    return list_choices(kinds, groups, _SPELLINGS)
