"""Parsing EZ text, and telling a mistake from text that is merely unfinished."""

from typing import Any, NoReturn

from conicon.compiler.syntax.driver import (
    END,
    Driver,
    Grammar,
    describe_kind,
    describe_token,
    list_choices,
)
from conicon.ez.syntax import grammar, lexer
from conicon.ez.syntax.lexer import Token, Unfinished
from conicon.ez.syntax.tree import Body, Mistake

_GRAMMAR = Grammar("ez-grammar", lexer.KINDS, grammar.PRECEDENCE, grammar.RULES, grammar.START)
_STARTERS = set("NAME LITERAL BUILTIN LPAREN LBRACKET RECORD PROCEDURE NOT ADD".split())
_STATEMENT_STARTERS = set("IF WHILE FOR RETURN BREAK CONTINUE LBRACE NOTHING LOCAL".split())
_INFIXES = {kind for _, kinds in grammar.PRECEDENCE for kind in kinds.split()}
_SPELLINGS = {kind: f'"{text}"' for text, kind in lexer.PUNCTUATION.items()}
_SPELLINGS |= {"NAME": "a name", END: "the end of the line"}


def parse(text: str) -> Body:
    declared, statements = _Parser(text).parse()
    return Body(0, len(text), None, [], declared, statements, len(text), False)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._driver = Driver(_GRAMMAR, self._reject)

    def parse(self) -> Any:
        return self._driver.parse(lexer.tokens(self._text))

    def _reject(self, token: Token | None) -> NoReturn:
        expected = _describe_choices(self._driver.expected_kinds())
        if token is not None:
            message = f"unexpected {describe_token(token.text)}: expected {expected}"
            raise Mistake(message, token.start, token.stop)
        for symbol in reversed(self._driver.stacked_symbols()):
            if symbol.type in lexer.CLOSERS and not self._is_closed(symbol):
                closer = describe_kind(lexer.CLOSERS[symbol.type], _SPELLINGS)
                raise Unfinished(f'this "{symbol.text}" has no {closer}', symbol.start, symbol.stop)
        end = len(self._text.rstrip())
        raise Unfinished(f"unexpected end of text: expected {expected}", end, end + 1)

    def _is_closed(self, opener: Token) -> bool:
        symbols = self._driver.stacked_symbols()
        later = symbols[symbols.index(opener) :]
        return any(symbol.type == lexer.CLOSERS[opener.type] for symbol in later)


def _describe_choices(kinds: set[str]) -> str:
    groups = []
    if "WHILE" in kinds:
        groups.append("a statement")
        kinds = kinds - _STARTERS - _STATEMENT_STARTERS - _INFIXES - {"SEMICOLON", END}
    elif _STARTERS <= kinds:
        groups.append("an expression")
        kinds = kinds - _STARTERS
    elif "ASSIGN" in kinds:
        groups.append("an operator")
        kinds = kinds - _INFIXES
    return list_choices(kinds, groups, _SPELLINGS)
