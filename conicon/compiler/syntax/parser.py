"""Parsing a file: inserting semicolons, driving PLY, and saying what was expected."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, NoReturn

from ply import yacc

from conicon.compiler.diagnostics import CompileError, Position, readable
from conicon.compiler.syntax import grammar, tree
from conicon.compiler.syntax.hints import Refusal, hint_for
from conicon.compiler.syntax.tables import tables
from conicon.compiler.syntax.tokens import (
    BEGINNERS,
    ENDERS,
    EXPRESSION_STARTERS,
    FAULT,
    KINDS,
    OPENERS,
    OPERATORS,
    Token,
)
from conicon.runtime.declare import CONICON

DEEPEST_NESTING = 2_500

_END = "$end"
_LONGEST_QUOTATION = 30
_SPELLINGS = {kind: f'"{text}"' for text, kind in reversed(OPERATORS.items())}
_SPELLINGS |= {"NAME": "a name", "LITERAL": "a literal", _END: "the end of the file"}
_INFIXES = {kind for _, kinds in grammar.PRECEDENCE[2:] for kind in kinds.split()} - {"BY"}


class UnexpectedToken(CompileError):
    """`token` is None at the end of the text."""

    token: Token | None = None


def parse(tokens: Iterable[Token]) -> list[tree.Node]:
    """The declarations that the tokens make up."""
    return _Parser(iter(tokens)).parse()


def with_semicolons(tokens: Iterator[Token], dialect: str) -> Iterator[Token]:
    previous = None
    for token in tokens:
        if token.type == "BANG" and dialect == CONICON:
            token.type = "RACE"
        if token.starts_line and token.type in BEGINNERS and previous and previous.type in ENDERS:
            yield Token("SEMICOLON", "\n", _just_after(previous.position))
        yield token
        previous = token


def _just_after(position: Position) -> Position:
    column = min(position.column + position.width, len(position.text))
    return position._replace(column=column, width=1)


def _too_deep(position: Position) -> CompileError:
    message = f"expressions are nested more than {DEEPEST_NESTING} levels deep"
    return CompileError(
        message, position, "put some of the inner parts into variables or procedures"
    )


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens = tokens
        self._seen: list[Token] = []
        self._open_brackets = 0
        self._rules = [("", 0)] + [(name, _length(symbols)) for name, symbols, _ in grammar.RULES]
        actions = [None] + [self._reducer(action) for _, _, action in grammar.RULES]
        productions = [
            SimpleNamespace(name=name, len=length, callable=action)
            for (name, length), action in zip(self._rules, actions, strict=True)
        ]
        table = SimpleNamespace(
            lr_productions=productions, lr_action=tables().actions, lr_goto=tables().gotos
        )
        self._ply = yacc.LRParser(table, self._reject)
        self._ply.disable_defaulted_states()

    def parse(self) -> list[tree.Node]:
        declarations: list[tree.Node] = self._ply.parse(lexer=self)
        return declarations

    def token(self) -> Token | None:
        token = next(self._tokens, None)
        if token is not None:
            self._seen.append(token)
            self._open_brackets += (token.type in OPENERS) - (token.type in OPENERS.values())
            if self._open_brackets > DEEPEST_NESTING:
                raise _too_deep(token.position)
        return token

    def _reducer(self, action: grammar.Action) -> Any:
        def reduce(production: Any) -> None:
            result, *parts = production.slice
            values = [part.value for part in parts]
            result.value = value = action(*values)
            result.depth = max([part.depth for part in parts], default=0)
            if isinstance(value, tree.Node) and not any(_holds(part, value) for part in values):
                result.depth += _levels_added(value, values)
                if result.depth > DEEPEST_NESTING:
                    raise _too_deep(value.position)

        return reduce

    def _reject(self, token: Token | None) -> NoReturn:
        last = self._seen[-1].position
        position = last if token else _just_after(last)
        kinds = {kind for kind in (*KINDS, _END) if self._accepts(kind)}
        if token is None:
            refusal = Refusal(self._seen, [], kinds)
        else:
            refusal = Refusal(self._seen[:-1], [token, *self._remaining()], kinds)
        if "SEMICOLON" in kinds and refusal.lacks_end() and not refusal.open_brackets():
            kinds = {"END"}
        message = f"unexpected {_describe(token)}: expected {_describe_choices(kinds)}"
        error = UnexpectedToken(message, position, hint_for(refusal))
        if token is not None and token.type == FAULT:
            fault = token.literal
            error = UnexpectedToken(fault.message, fault.position, fault.hint)
        error.token = token
        raise error

    def _accepts(self, kind: str) -> bool:
        """The table's own row lists tokens that would be refused after a reduction."""
        states = [*self._ply.statestack]
        while (action := tables().actions[states[-1]].get(kind)) is not None and action < 0:
            name, length = self._rules[-action]
            del states[len(states) - length :]
            states.append(tables().gotos[states[-1]][name])
        return action is not None

    def _remaining(self) -> list[Token]:
        """The tokens that were not reached, as far as the preprocessor gives them."""
        remaining: list[Token] = []
        with suppress(CompileError):
            remaining.extend(self._tokens)
        return remaining


def _holds(part: object, node: tree.Node) -> bool:
    """Brackets around one expression add no level."""
    return part is node or (type(part) is list and len(part) == 1 and part[0] is node)


def _levels_added(node: tree.Node, parts: list[Any]) -> int:
    """`x[i, j]` nests once for each subscript."""
    return len(parts[2]) if isinstance(node, tree.Subscript) and len(parts) == 4 else 1


def _length(symbols: list[str]) -> int:
    return symbols.index("%prec") if "%prec" in symbols else len(symbols)


def _describe(token: Token | None) -> str:
    if token is None:
        return "end of file"
    if token.text == "\n":
        return "end of line"
    text = readable(token.text.partition("\n")[0])
    if len(text) > _LONGEST_QUOTATION:
        text = text[:_LONGEST_QUOTATION] + "..."
    return text if text.startswith(("'", '"')) else f'"{text}"'


def _describe_choices(kinds: set[str]) -> str:
    groups = []
    if EXPRESSION_STARTERS <= kinds:
        groups.append("an expression")
        kinds = kinds - EXPRESSION_STARTERS - _INFIXES
    elif "ASSIGN" in kinds:
        groups.append("an operator")
        kinds = kinds - _INFIXES
    choices = sorted(_SPELLINGS.get(kind, f'"{kind.lower()}"') for kind in kinds) + groups
    return " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))
