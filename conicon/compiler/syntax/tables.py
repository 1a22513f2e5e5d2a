"""PLY's parsing tables for the grammar, built once and kept in the user's cache."""

from dataclasses import dataclass
from functools import cache

from ply import yacc

from conicon.artifacts import storage
from conicon.compiler.syntax import grammar
from conicon.compiler.syntax.tokens import EXPRESSION_STARTERS, KINDS


@dataclass(frozen=True)
class Tables:
    """An action above 0 shifts to that state. One below reduces by that rule, counted from 1."""

    actions: dict[int, dict[str, int]]
    gotos: dict[int, dict[str, int]]


def build() -> yacc.LRGeneratedTable:
    specification = yacc.Grammar(list(KINDS))
    levels = [*grammar.PRECEDENCE]
    # An optional expression is there whenever the next token can start one.
    ranked = {kind for _, kinds in levels for kind in kinds.split()}
    levels.append(("right", " ".join(sorted(EXPRESSION_STARTERS - ranked))))
    for level, (associativity, kinds) in enumerate(levels, 1):
        for kind in kinds.split():
            specification.set_precedence(kind, associativity, level)
    for name, symbols, _ in grammar.RULES:
        specification.add_production(name, [*symbols])
    specification.set_start(grammar.START)
    return yacc.LRGeneratedTable(specification, "LALR")


@cache
def tables() -> Tables:
    rules = [(name, symbols) for name, symbols, _ in grammar.RULES]
    key = repr((rules, grammar.PRECEDENCE, KINDS, sorted(EXPRESSION_STARTERS))).encode()
    stored = storage.fetch("grammar", key)
    if stored is None:
        built = build()
        stored = built.lr_action, built.lr_goto
        storage.store("grammar", key, stored)
    return Tables(*stored)
