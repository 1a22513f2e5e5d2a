"""Rules for what passes through tests, dynamic calls, streams, processes and co-expressions."""

from collections.abc import Iterator
from itertools import chain, islice, repeat

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Op, Operand, Routine, Symbol
from conicon.compiler.ir.kinds import (
    ANY,
    CSET,
    GENERATOR,
    LIST,
    NULL,
    NUMBER,
    OTHER,
    POSITIVE,
    PROCEDURE,
    RECORD,
    STREAM,
    STRING,
    VARIABLE,
    ZERO,
)
from conicon.compiler.optimize.inference.facts import (
    ASSIGNED,
    ASSIGNED_BY_NAME,
    FAILS,
    HAS_FAR_ENDS,
    HAS_VALUE_STREAMS,
    STREAMED,
    TRANSMITTED,
    UNKNOWN,
    UNKNOWN_SITE,
    Facts,
)
from conicon.compiler.optimize.inference.rules import havoc, rule
from conicon.compiler.optimize.inference.structure_rules import constant_of, new_list
from conicon.runtime.kernel import coexpressions, deadlines, processes, race
from conicon.runtime.streams import backtracking
from conicon.stdlib import files, invocation, keywords, stream_scanning, stream_steps, streams
from conicon.stdlib.processes import yield_

# Tests


@rule(primitives.null)
def _null(facts: Facts, op: Op, x: int) -> int:
    return x & NULL | FAILS * (x != NULL)


@rule(primitives.not_null)
def _not_null(facts: Facts, op: Op, x: int) -> int:
    return x & ~NULL | FAILS * bool(x & NULL)


@rule(primitives.only_string)
def _only_string(facts: Facts, op: Op, x: int) -> int:
    return NULL * bool(x & STRING) | FAILS * (x != STRING)


@rule(primitives.only_sequence)
def _only_sequence(facts: Facts, op: Op, x: int) -> int:
    return NULL * bool(x & (STRING | LIST)) | FAILS * bool(x & ANY & ~(STRING | LIST))


@rule(primitives.unless_string)
def _unless_string(facts: Facts, op: Op, x: int) -> int:
    return NULL * (x != STRING) | FAILS * bool(x & STRING)


@rule(primitives.or_default)
def _or_default(facts: Facts, op: Op, given: int, default: int) -> int:
    return given & ~NULL | (default if given & NULL else 0)


@rule(primitives.single_result)
def _single_result(facts: Facts, op: Op, outcome: int) -> int:
    return outcome & ~GENERATOR | FAILS * bool(outcome & GENERATOR)


# Dynamic calls. The type of an entry is that of the callee.


@rule(invocation.entry_of)
def _entry_of(facts: Facts, op: Op, callee: int, *convention: int) -> int:
    return callee


@rule(invocation.invoke)
def _invoke(facts: Facts, op: Op, callee: int, *arguments: int) -> int:
    return call_value(facts, callee, [*arguments], 0)


@rule(invocation.call_with_variables)
def _call_with_variables(
    facts: Facts, op: Op, callee: int, _: int, __: int, *arguments: int
) -> int:
    passed = VARIABLE if callee & ANY & ~PROCEDURE else 0
    if callee & (STRING | CSET | UNKNOWN_SITE):
        facts.add(ASSIGNED, UNKNOWN)
    return call_value(facts, callee, [each & ~VARIABLE for each in arguments], 0) | passed


@rule(invocation.spread)
def _spread(facts: Facts, op: Op, callee: int, arguments: int, *convention: int) -> int:
    held = facts.fetch(arguments, LIST) | facts.fetch(arguments, RECORD)
    return call_value(facts, callee, [], held | NULL)


def call_value(facts: Facts, callee: int, arguments: list[int], others: int) -> int:
    """`others` is the type of any further arguments, whose number is not known."""
    every_argument = others
    for argument in arguments:
        every_argument |= argument
    outcome = every_argument | FAILS if callee & (NUMBER | STRING | CSET) else 0
    sites = facts.sites(callee, PROCEDURE)
    builtins = facts.for_sites(_builtins_among, sites, None)
    is_unknown = callee & (STRING | CSET) or (callee & PROCEDURE and callee & UNKNOWN_SITE)
    if is_unknown or builtins & _APPLY:
        return outcome | _call_builtin(facts, every_argument) | facts.shared(_call_all, 0, None)
    if builtins:
        outcome |= _call_builtin(facts, every_argument)
    # Calls share a task only if they pad their arguments alike: with nulls, or with `others`.
    return outcome | facts.for_sites(_call_site, sites, bool(others), others, *arguments)


_BUILTIN, _APPLY = 1, 2


def _builtins_among(facts: Facts, site: int, _: None) -> int:
    kind, details = facts.module.definitions[str(facts.origin(site))]
    return 0 if kind != "builtin" else _APPLY if details[1] == "apply" else _BUILTIN


def _call_site(facts: Facts, site: int, _: bool, others: int, *arguments: int) -> int:
    return _call_declared(facts, str(facts.origin(site)), [*arguments], others)


def _call_all(facts: Facts, *_: object) -> int:
    outcome = 0
    for key in facts.module.definitions:
        outcome |= _call_declared(facts, key, [], UNKNOWN)
    return outcome


def _call_declared(facts: Facts, key: str, arguments: list[int], others: int) -> int:
    """Calls a procedure or a record constructor. Any other entry has no outcome here."""
    kind, details = facts.module.definitions[key]
    if kind == "procedure":
        return _call_procedure(facts, key, arguments, others)
    if kind != "constructor":
        return 0
    made = facts.site(details[0], RECORD)
    for slot, value in zip(facts.slots(made), _padded(arguments, others), strict=False):
        facts.store(made, RECORD, value, slot)
    return made


def _padded(arguments: list[int], others: int) -> Iterator[int]:
    return chain(arguments, repeat(others or NULL))


def _call_procedure(facts: Facts, key: str, arguments: list[int], others: int) -> int:
    _, arity, *entries = facts.module.definitions[key][1]
    received = [*islice(_padded(arguments, others), abs(arity))]
    if arity < 0:
        for argument in arguments[-arity - 1 :]:
            others |= argument
        received[-1] = new_list(facts, (key, "arguments"), others)
    outcome = 0
    for entry in entries:
        outcome |= facts.enter(facts.module.routines[entry], received)
    return outcome


def _call_builtin(facts: Facts, arguments: int) -> int:
    havoc(facts, arguments)
    facts.add(STREAMED, UNKNOWN)
    facts.add(HAS_FAR_ENDS, NULL)
    facts.add(HAS_VALUE_STREAMS, NULL)
    facts.add(ASSIGNED_BY_NAME, facts.read(ASSIGNED))  # it may be `variable`
    return UNKNOWN | VARIABLE | GENERATOR | FAILS


# Streams


def _stream_lists(facts: Facts, source: int) -> None:
    if source & LIST:
        facts.add(STREAMED, facts.fetch(source, LIST))
        facts.add(HAS_VALUE_STREAMS, NULL)


@rule(backtracking.stream_subject, streams.stream, keywords.set_stream)
def _as_stream(facts: Facts, op: Op, x: int) -> int:
    _stream_lists(facts, x)
    return (
        STREAM
        | NULL * (op.function is keywords.set_stream)
        | FAILS * (op.function is streams.stream)
    )


@rule(files.open_, yield_)
def _known_stream(facts: Facts, op: Op, *operands: int) -> int:
    if op.function is yield_:
        return STREAM
    facts.add(HAS_FAR_ENDS, NULL)
    return STREAM | FAILS


@rule(primitives.scanned_stream)
def _scanned_stream(facts: Facts, op: Op) -> int:
    return STREAM


@rule(streams.open_)
def _open(facts: Facts, op: Op, name: int, mode: int) -> int:
    if name & NULL and constant_of(op.operands[1]) not in (None, "s"):
        facts.add(HAS_VALUE_STREAMS, NULL)
    facts.add(HAS_FAR_ENDS, name & ~NULL)
    return STREAM | FAILS * (name != NULL)


@rule(streams.write, streams.cwrite)
def _write(facts: Facts, op: Op, *arguments: int) -> int:
    if arguments and arguments[0] & STREAM:
        for argument in arguments[1:]:
            facts.add(STREAMED, argument)
        return ZERO | POSITIVE | FAILS * bool(facts.read(HAS_FAR_ENDS))
    return ZERO | POSITIVE


@rule(files.write, files.writes)
def _write_in_icon(facts: Facts, op: Op, *arguments: int) -> int:
    return arguments[-1] if arguments else NULL


@rule(
    stream_scanning.probe, stream_scanning.advance, stream_scanning.cprobe, stream_scanning.cadvance
)
def _items(facts: Facts, op: Op, i: int, source: int, j: int) -> int:
    _stream_lists(facts, source)
    may_be_list = facts.read(HAS_VALUE_STREAMS) and source & (STREAM | LIST)
    return STRING | FAILS | (new_list(facts, op, facts.read(STREAMED)) if may_be_list else 0)


# Processes and co-expressions


def _body(facts: Facts, operand: Operand) -> Routine:
    assert isinstance(operand, Symbol)
    return facts.module.routines[operand.key]


@rule(processes.create_process, coexpressions.create_coexpression)
def _create(facts: Facts, op: Op, body: int, *captured: int) -> int:
    results = facts.enter(_body(facts, op.operands[0]), [*captured]) & ~GENERATOR
    if op.function is processes.create_process:
        facts.add(HAS_VALUE_STREAMS, NULL)
    facts.add(STREAMED if op.function is processes.create_process else TRANSMITTED, results)
    return OTHER


@rule(stream_steps.advance_one, stream_steps.probe_one)
def _item(facts: Facts, op: Op, source: int) -> int:
    _stream_lists(facts, source)
    return facts.read(STREAMED) | STRING | FAILS


@rule(processes.take_result)
def _take_result(facts: Facts, op: Op, results: int) -> int:
    return facts.read(STREAMED) | FAILS


@rule(coexpressions.activate, coexpressions.activate_for_variable)
def _activate(facts: Facts, op: Op, value: int, target: int) -> int:
    facts.add(TRANSMITTED, value)
    dropped = VARIABLE if op.function is coexpressions.activate else 0
    return facts.read(TRANSMITTED) & ~dropped | FAILS


@rule(deadlines.run_within)
def _within(facts: Facts, op: Op, limit: int, body: int, *shared: int) -> int:
    return facts.enter(_body(facts, op.operands[1]), [*shared]) | FAILS


@rule(race.start_race)
def _race(facts: Facts, op: Op, count: int, first: int, delay: int, *operands: int) -> int:
    arms = [each for each in op.operands[3:] if isinstance(each, Symbol)]
    outcome = 0
    for arm in arms:
        outcome |= facts.enter(_body(facts, arm), [*operands[len(arms) :]])
    return outcome
