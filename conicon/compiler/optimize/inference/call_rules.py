"""Rules for dynamic calls.

A callee's type says which procedures it may be, and only those are entered. A string may name any
of them, but even then each receives only the types of the actual arguments.
"""

from collections.abc import Iterator
from functools import reduce
from importlib import import_module
from itertools import chain, islice, repeat
from operator import or_

from conicon.compiler.analysis.likely_callees import is_plain
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Local, Op
from conicon.compiler.ir.kinds import (
    ANY,
    CSET,
    GENERATOR,
    LIST,
    NULL,
    NUMBER,
    PROCEDURE,
    RECORD,
    STRING,
    VARIABLE,
)
from conicon.compiler.optimize.inference.facts import (
    BY_NAME,
    FAILS,
    HAS_FAR_ENDS,
    HAS_VALUE_STREAMS,
    REFERENCE,
    STREAMED,
    UNKNOWN,
    UNKNOWN_SITE,
    Facts,
)
from conicon.compiler.optimize.inference.rules import RULES, as_declared, havoc, rule
from conicon.compiler.optimize.inference.structure_rules import (
    constant_of,
    new_list,
    note_assignment,
)
from conicon.runtime.declare import Builtin, builtins
from conicon.stdlib import invocation

_CALLABLE = ("procedure", "constructor")


@rule(primitives.only_taking_values)
def _only_taking_values(facts: Facts, op: Op, callee: int) -> int:
    may_refer = callee & (ANY & ~PROCEDURE | UNKNOWN_SITE) or _may_be(facts, callee, "name")
    return NULL * bool(callee & PROCEDURE) | FAILS * bool(may_refer)


@rule(invocation.entry_of)
def _entry_of(facts: Facts, op: Op, callee: int, *convention: int) -> int:
    """An entry has the callee's type, with VARIABLE if it gives variables."""
    return callee & ~VARIABLE | VARIABLE * bool(constant_of(op.operands[2]))


@rule(invocation.invoke)
def _invoke(facts: Facts, op: Op, entry: int, *arguments: int) -> int:
    return call_value(facts, entry, [*arguments], 0, variables=bool(entry & VARIABLE))


@rule(invocation.call_with_variables)
def _call_with_variables(
    facts: Facts, op: Op, callee: int, _: int, __: int, *arguments: int
) -> int:
    variables, passed = bool(constant_of(op.operands[1])), reduce(or_, arguments, 0) & REFERENCE
    if callee & (STRING | CSET | UNKNOWN_SITE) and passed:  # it may be ":="
        note_assignment(facts, passed, UNKNOWN)
    outcome = call_value(facts, callee, [each & ~REFERENCE for each in arguments], 0, variables)
    return outcome | (passed if variables and callee & ANY & ~PROCEDURE else 0)


@rule(invocation.spread)
def _spread(facts: Facts, op: Op, callee: int, arguments: int, *convention: int) -> int:
    held = facts.fetch(arguments, LIST) | facts.fetch(arguments, RECORD)
    return call_value(facts, callee, [], held | NULL, bool(constant_of(op.operands[2])))


def call_value(
    facts: Facts, callee: int, arguments: list[int], others: int, variables: bool
) -> int:
    """`others` is the type of any further arguments, whose number is not known."""
    every_argument = reduce(or_, arguments, others)
    outcome = every_argument | FAILS if callee & (NUMBER | STRING | CSET) else 0
    sites = facts.sites(callee, PROCEDURE)
    is_unknown = callee & (STRING | CSET) or (callee & PROCEDURE and callee & UNKNOWN_SITE)
    if is_unknown or _may_be(facts, callee, "apply"):
        outcome |= _call_any_builtin(facts, every_argument)
        sites = facts.shared(_every_declared_site, 0, None)
        if facts.module.has_conicon:  # `apply` passes on the elements of its argument
            arguments, others = [], UNKNOWN
    # Calls share a task only if they pad their arguments alike: with nulls, or with `others`.
    outcome |= facts.for_sites(_call_site, sites, (bool(others), variables), others, *arguments)
    return outcome if variables else outcome & ~REFERENCE


def _may_be(facts: Facts, callee: int, builtin: str) -> int:
    return facts.for_sites(_is_builtin, facts.sites(callee, PROCEDURE), builtin)


def _is_builtin(facts: Facts, site: int, name: str) -> int:
    kind, details = facts.module.definitions[str(facts.origin(site))]
    return kind == "builtin" and details[1] == name


def _every_declared_site(facts: Facts, *_: object) -> int:
    keys = [key for key, (kind, _) in facts.module.definitions.items() if kind in _CALLABLE]
    return reduce(or_, [facts.site(key, PROCEDURE) for key in keys], 0) & ~PROCEDURE


def _call_site(
    facts: Facts, site: int, convention: tuple[bool, bool], others: int, *arguments: int
) -> int:
    key = str(facts.origin(site))
    kind, details = facts.module.definitions[key]
    if kind == "procedure":
        return _call_procedure(facts, key, [*arguments], others, variables=convention[1])
    if kind == "builtin":
        builtin = builtins[getattr(import_module(details[0]), details[1])]
        return _call_builtin(facts, builtin, [*arguments], others)
    made = facts.site(details[0], RECORD)
    for slot, value in zip(facts.slots(made), _padded([*arguments], others), strict=False):
        facts.store(made, RECORD, value, slot)
    return made


def _padded(arguments: list[int], others: int) -> Iterator[int]:
    return chain(arguments, repeat(others or NULL))


def _call_procedure(
    facts: Facts, key: str, arguments: list[int], others: int, variables: bool
) -> int:
    _, arity, *entries = facts.module.definitions[key][1]
    received = [*islice(_padded(arguments, others), abs(arity))]
    if arity < 0:
        rest = reduce(or_, arguments[-arity - 1 :], others)
        received[-1] = new_list(facts, (key, "arguments"), rest)
    outcome = 0
    for entry in entries if variables else entries[:1]:
        outcome |= facts.enter(facts.module.routines[entry], received)
    return outcome


def _call_builtin(facts: Facts, builtin: Builtin, arguments: list[int], others: int) -> int:
    function = builtin.function
    if not is_plain(builtin):  # its rule may rely on what lowering does to its arguments
        return _call_any_builtin(facts, reduce(or_, arguments, others))
    count = len(builtin.parameters)
    if builtin.variadic:
        count = max(count + bool(others), len(arguments) + bool(others))
    types = [*islice(_padded(arguments, others), count)]
    if (builtin, count) not in facts.stand_ins:
        at = next(iter(facts.module.routines.values())).position
        op = Op(None, [Local() for _ in types], at, function=function, builtin=builtin)
        facts.stand_ins[builtin, count] = op
    outcome = RULES.get(function, as_declared)(facts, facts.stand_ins[builtin, count], *types)
    return outcome | FAILS | GENERATOR * bool(builtin.undo)


def _call_any_builtin(facts: Facts, arguments: int) -> int:
    havoc(facts, arguments)
    facts.add(STREAMED, UNKNOWN)
    facts.add(HAS_FAR_ENDS, NULL)
    facts.add(HAS_VALUE_STREAMS, NULL)
    return UNKNOWN | VARIABLE | BY_NAME | GENERATOR | FAILS  # it may be `variable`
