"""The PLY driver that Conicon and EZ share: LALR tables, parsing, and what was expected.

A language gives its grammar as data. PLY's own front end, which reads rules from docstrings and
writes tables beside the source, is not used.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn, TypeVar

from ply import yacc

from conicon.artifacts import storage
from conicon.compiler.diagnostics import readable

END = "$end"  # PLY's kind of token for the end of the input

_LONGEST_QUOTATION = 30

Action = Callable[..., Any]
A = TypeVar("A", bound=Action)


class Rules(list[tuple[str, list[str], Action]]):
    """Each rule's name, its symbols, and the action that builds its value."""

    def rule(self, *productions: str) -> Callable[[A], A]:
        """Adds productions such as "expr : expr ADD expr", with the decorated action."""

        def register(action: A) -> A:
            for production in productions:
                name, _, *symbols = production.split()
                self.append((name, symbols, action))
            return action

        return register


def apply_action(action: Action, production: Any) -> None:
    """The usual reduction: a rule's value is its action, applied to the values of its parts."""
    result, *parts = production.slice
    result.value = action(*[part.value for part in parts])


class Tables(NamedTuple):
    """An action above 0 shifts to that state. One below reduces by that rule, counted from 1."""

    actions: dict[int, dict[str, int]]
    gotos: dict[int, dict[str, int]]


@dataclass
class Grammar:
    cache_name: str
    kinds: Sequence[str]  # of token
    precedence: Sequence[tuple[str, str]]  # associativity and kinds, from the loosest level
    rules: Rules
    start: str
    reduce: Callable[[Action, Any], None] = apply_action

    @cached_property
    def tables(self) -> Tables:
        """They are slow to build, so they are kept in the user's cache."""
        rules = [(name, symbols) for name, symbols, _ in self.rules]
        key = repr((rules, self.precedence, self.kinds, self.start)).encode()
        stored = storage.fetch(self.cache_name, key)
        if stored is None:
            built = self._build_tables()
            stored = built.lr_action, built.lr_goto
            storage.store(self.cache_name, key, stored)
        return Tables(*stored)

    def _build_tables(self) -> yacc.LRGeneratedTable:
        specification = yacc.Grammar([*self.kinds])
        for level, (associativity, kinds) in enumerate(self.precedence, 1):
            for kind in kinds.split():
                specification.set_precedence(kind, associativity, level)
        for name, symbols, _ in self.rules:
            specification.add_production(name, [*symbols])
        specification.set_start(self.start)
        return yacc.LRGeneratedTable(specification, "LALR")

    @cached_property
    def productions(self) -> list[Any]:
        """The rules as PLY's parser wants them, numbered from 1."""
        productions: list[Any] = [None]
        for name, symbols, action in self.rules:
            length = symbols.index("%prec") if "%prec" in symbols else len(symbols)
            reduce = partial(self.reduce, action)
            productions.append(SimpleNamespace(name=name, len=length, callable=reduce))
        return productions


class Driver:
    """One parse. `reject` is given the first token that does not fit, or None at the end."""

    def __init__(self, grammar: Grammar, reject: Callable[[Any], NoReturn]) -> None:
        self._grammar = grammar
        actions, gotos = grammar.tables
        table = SimpleNamespace(
            lr_productions=grammar.productions, lr_action=actions, lr_goto=gotos
        )
        self._ply = yacc.LRParser(table, reject)
        self._ply.disable_defaulted_states()

    def parse(self, tokens: Iterator[Any]) -> Any:
        return self._ply.parse(lexer=SimpleNamespace(token=partial(next, tokens, None)))

    def stacked_symbols(self) -> list[Any]:
        """The tokens and reduced rules that are not yet part of a larger rule, oldest first."""
        return [*self._ply.symstack]

    def expected_kinds(self) -> set[str]:
        """The kinds of token that could come next."""
        return {kind for kind in (*self._grammar.kinds, END) if self._accepts(kind)}

    def _accepts(self, kind: str) -> bool:
        """Simulates reductions, since an LALR table may reduce on a token and then refuse it."""
        actions, gotos = self._grammar.tables
        states = [*self._ply.statestack]
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            production = self._grammar.productions[-action]
            del states[len(states) - production.len :]
            states.append(gotos[states[-1]][production.name])
        return action is not None


def describe_token(text: str) -> str:
    """A token's text, as an error message quotes it."""
    if text == "\n":
        return "end of line"
    text = readable(text.partition("\n")[0])
    if len(text) > _LONGEST_QUOTATION:
        text = text[:_LONGEST_QUOTATION] + "..."
    return text if text.startswith(("'", '"')) else f'"{text}"'


def describe_kind(kind: str, spellings: Mapping[str, str]) -> str:
    """A kind that is not in `spellings` is a reserved word."""
    return spellings.get(kind, f'"{kind.lower()}"')


def list_choices(kinds: Iterable[str], groups: list[str], spellings: Mapping[str, str]) -> str:
    """Such as `")", "," or an operator`, where "an operator" is one of the `groups`."""
    choices = sorted(describe_kind(kind, spellings) for kind in kinds) + groups
    return " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))
