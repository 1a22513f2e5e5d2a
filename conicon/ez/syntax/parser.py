"""Driving PLY, and saying what was expected."""

from functools import cache
from types import SimpleNamespace
from typing import Any, NoReturn

from ply import yacc

from conicon.artifacts import storage
from conicon.compiler.diagnostics import readable
from conicon.ez.syntax import grammar, lexer
from conicon.ez.syntax.lexer import Token, Unfinished
from conicon.ez.syntax.tree import Body, Mistake

_END = "$end"
_LONGEST_QUOTATION = 30
_STARTERS = set("NAME LITERAL BUILTIN LPAREN LBRACKET RECORD PROCEDURE NOT ADD".split())
_STATEMENT_STARTERS = set("IF WHILE FOR RETURN BREAK CONTINUE LBRACE NOTHING LOCAL".split())
_INFIXES = {kind for _, kinds in grammar.PRECEDENCE for kind in kinds.split()}
_SPELLINGS = {kind: f'"{text}"' for text, kind in lexer.PUNCTUATION.items()}
_SPELLINGS |= {"NAME": "a name", _END: "the end of the line"}


def parse(text: str) -> Body:
    declared, statements = _Parser(text).parse()
    return Body(0, len(text), None, [], declared, statements, len(text), False)


@cache
def _tables() -> SimpleNamespace:
    """Built once, and kept in the user's cache."""
    rules = [(name, symbols) for name, symbols, _ in grammar.RULES]
    key = repr((rules, grammar.PRECEDENCE, lexer.KINDS)).encode()
    stored = storage.fetch("ez-grammar", key)
    if stored is None:
        specification = yacc.Grammar(lexer.KINDS)
        for level, (associativity, kinds) in enumerate(grammar.PRECEDENCE, 1):
            for kind in kinds.split():
                specification.set_precedence(kind, associativity, level)
        for name, symbols in rules:
            specification.add_production(name, [*symbols])
        specification.set_start(grammar.START)
        built = yacc.LRGeneratedTable(specification, "LALR")
        storage.store("ez-grammar", key, stored := (built.lr_action, built.lr_goto))
    productions = [None, *(_production(*each) for each in grammar.RULES)]
    return SimpleNamespace(lr_productions=productions, lr_action=stored[0], lr_goto=stored[1])


def _production(name: str, symbols: list[str], action: grammar.Action) -> SimpleNamespace:
    def reduce(production: Any) -> None:
        result, *parts = production.slice
        result.value = action(*[part.value for part in parts])

    length = symbols.index("%prec") if "%prec" in symbols else len(symbols)
    return SimpleNamespace(name=name, len=length, callable=reduce)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = lexer.tokens(text)
        self._ply = yacc.LRParser(_tables(), self._reject)
        self._ply.disable_defaulted_states()

    def parse(self) -> Any:
        return self._ply.parse(lexer=self)

    def token(self) -> Token | None:
        return next(self._tokens, None)

    def _reject(self, token: Token | None) -> NoReturn:
        expected = _describe_choices({kind for kind in (*lexer.KINDS, _END) if self._accepts(kind)})
        if token is not None:
            message = f"unexpected {_describe(token)}: expected {expected}"
            raise Mistake(message, token.start, token.stop)
        for symbol in reversed(self._ply.symstack):
            if symbol.type in lexer.CLOSERS and not self._is_closed(symbol):
                closer = _spelling(lexer.CLOSERS[symbol.type])
                raise Unfinished(f'this "{symbol.text}" has no {closer}', symbol.start, symbol.stop)
        end = len(self._text.rstrip())
        raise Unfinished(f"unexpected end of text: expected {expected}", end, end + 1)

    def _is_closed(self, opener: Token) -> bool:
        symbols = self._ply.symstack
        later = symbols[symbols.index(opener) :]
        return any(symbol.type == lexer.CLOSERS[opener.type] for symbol in later)

    def _accepts(self, kind: str) -> bool:
        """The table's own row lists tokens that would be refused after a reduction."""
        states, tables = [*self._ply.statestack], _tables()
        while (action := tables.lr_action[states[-1]].get(kind)) is not None and action < 0:
            production = tables.lr_productions[-action]
            del states[len(states) - production.len :]
            states.append(tables.lr_goto[states[-1]][production.name])
        return action is not None


def _spelling(kind: str) -> str:
    return _SPELLINGS.get(kind, f'"{kind.lower()}"')


def _describe(token: Token) -> str:
    if token.text == "\n":
        return "end of line"
    text = readable(token.text.partition("\n")[0])
    if len(text) > _LONGEST_QUOTATION:
        text = text[:_LONGEST_QUOTATION] + "..."
    return text if text[0] in "\"'" else f'"{text}"'


def _describe_choices(kinds: set[str]) -> str:
    groups = []
    if "WHILE" in kinds:
        groups.append("a statement")
        kinds = kinds - _STARTERS - _STATEMENT_STARTERS - _INFIXES - {"SEMICOLON", _END}
    elif _STARTERS <= kinds:
        groups.append("an expression")
        kinds = kinds - _STARTERS
    elif "ASSIGN" in kinds:
        groups.append("an operator")
        kinds = kinds - _INFIXES
    choices = sorted(map(_spelling, kinds)) + groups
    return " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))
