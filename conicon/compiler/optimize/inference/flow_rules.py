"""Rules for what passes through tests, streams, processes and co-expressions."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Op, Operand, Routine, Symbol
from conicon.compiler.ir.kinds import (
    ANY,
    GENERATOR,
    LIST,
    NULL,
    OTHER,
    POSITIVE,
    STREAM,
    STRING,
    ZERO,
)
from conicon.compiler.optimize.inference.facts import (
    FAILS,
    HAS_FAR_ENDS,
    HAS_VALUE_STREAMS,
    REFERENCE,
    STREAMED,
    TRANSMITTED,
    Facts,
)
from conicon.compiler.optimize.inference.rules import rule
from conicon.compiler.optimize.inference.structure_rules import constant_of, new_list
from conicon.runtime.kernel import coexpressions, deadlines, processes, race
from conicon.runtime.streams import backtracking
from conicon.stdlib import files, keywords, stream_scanning, stream_steps, streams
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
    dropped = REFERENCE if op.function is coexpressions.activate else 0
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
