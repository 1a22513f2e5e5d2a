"""`e1 ? e2`, and Icon's scanning functions as steps on a subject and a position."""

from collections.abc import Callable

from conicon.compiler.analysis.effects import CALLEE_SCANS, KEYWORDS
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Constant, Function, Operand
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.environments import (
    SHARED_STRING,
    STREAM_PARTS,
    STRING_PARTS,
    OpenScan,
    PrivateEnvironment,
)
from conicon.compiler.lower.places import EVERYTHING, KeywordPlace, Place, Value
from conicon.compiler.lower.routine_builder import RoutineBuilder
from conicon.compiler.syntax import tree
from conicon.runtime import scanning
from conicon.runtime.declare import ICON, SCANS, Builtin
from conicon.runtime.streams import backtracking

_STEPS: dict[str, Function] = {
    "any": scanning.after_any,
    "many": scanning.after_many,
    "match": scanning.after_match,
    "upto": scanning.next_upto,
    "find": scanning.next_find,
}


class SubjectPlace(KeywordPlace):
    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.environment.subject(builder)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.environment.set_subject(builder, builder.op(scanning.assigned_subject, value))


class PositionPlace(KeywordPlace):
    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.environment.position(builder)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        environment = builder.environment
        position = builder.op(scanning.assigned_position, value, environment.subject(builder))
        environment.set_position(builder, position)


SCANNING_KEYWORDS: dict[tuple[str, str], type[KeywordPlace]] = {
    ("subject", ICON): SubjectPlace,
    ("pos", ICON): PositionPlace,
}


@lowers(tree.Scan)
def scan_expression(context: Context, node: tree.Scan, demand: int) -> Place:
    return scan(context, context.value(node.subject), node.body, demand)


def scan(context: Context, subject: Operand, body: tree.Node, demand: int) -> Place:
    """A result of &subject or &pos is dereferenced outside the scan, as in Icon."""
    outer = context.environment
    opened: OpenScan | None
    if context.procedure.dialect != ICON:
        stream = context.op(backtracking.stream_subject, subject)
        opened = OpenScan(context, STREAM_PARTS)
        context.op(primitives.set_scanned_stream, stream)
    else:
        text = context.op(scanning.string_subject, subject)
        private = not (context.effects.writes[body] & CALLEE_SCANS or context.program.traced)
        opened = None if private else OpenScan(context, STRING_PARTS)
        context.environment = PrivateEnvironment() if private else SHARED_STRING
        context.environment.set_subject(context, text)
    if opened is None:
        place = context.evaluate(body, demand and demand | KEYWORDS)
    else:
        place = _scan_in_runtime(context, opened, body, demand and demand | KEYWORDS)
    context.environment = outer
    place.age |= KEYWORDS
    return place


def _scan_in_runtime(context: Context, opened: OpenScan, body: tree.Node, demand: int) -> Place:
    with context.on_resumption():
        opened.leave(context)
    context.scans.append(opened)
    place = context.evaluate(body, demand)
    context.scans.pop()
    opened.pause(context)
    with context.on_resumption():
        opened.resume(context)
    return place


def is_scanning_function(builtin: Builtin) -> bool:
    return bool(builtin.effects & SCANS)


def call(
    context: Context,
    builtin: Builtin,
    arguments: list[tree.Node],
    general: Callable[[list[Operand]], Place],
) -> Place:
    """`general` calls the built-in itself, for the cases that have no steps."""
    operands = context.values(arguments) + [NULL] * len(builtin.parameters)
    environment = context.environment
    subject, position = environment.subject(context), environment.position(context)
    match builtin.name:
        case "tab" if arguments and _gives_later_position(context, arguments[0]):
            return _move(context, subject, position, operands[0], primitives.forwards)
        case "tab":
            target = context.op(scanning.tab_target, operands[0], subject)
            return _move(context, subject, position, target, primitives.between)
        case "move":
            target = context.op(scanning.move_target, operands[0], subject, position)
            passed = primitives.forwards if _is_positive(operands[0]) else primitives.between
            return _move(context, subject, position, target, passed)
        case "pos":
            return Value(context.op(scanning.at_position, operands[0], subject, position))
    *patterns, s, i, j = operands[: len(builtin.parameters)]
    text = context.op(primitives.or_default, s, subject)
    start = context.op(primitives.default_start, s, position)
    if builtin.name not in _STEPS or not _is_null(j):
        return general([*patterns, text, context.op(primitives.or_default, i, start), j])
    if not _is_null(i):
        start = context.op(
            scanning.start_position, i, start, text, Constant(builtin.name), *patterns
        )
    return search(context, _STEPS[builtin.name], builtin.generates, patterns[0], text, start)


def search(
    context: Context,
    step: Function,
    generates: bool,
    pattern: Operand,
    text: Operand,
    start: Operand,
) -> Place:
    pattern = context.snapshot(pattern)
    found = context.op(step, pattern, text, start)
    if generates:
        with context.on_resumption(then=context.start_loop()):
            following = context.op(primitives.successor, found)
            context.op(step, pattern, text, following, target=found)
    return Value(found)


def _is_null(operand: Operand) -> bool:
    return isinstance(operand, Constant) and operand.value is None


def _is_positive(operand: Operand) -> bool:
    return isinstance(operand, Constant) and type(operand.value) is int and operand.value > 0


def _gives_later_position(context: Context, node: tree.Node) -> bool:
    """Whether `node` searches &subject from &pos, so that its results need no checking."""
    if not isinstance(node, tree.Call) or len(node.arguments) != 1 or _subject_may_change(context):
        return False
    callee = context.procedure.constant(node.callee)
    return isinstance(callee, Builtin) and is_scanning_function(callee) and callee.name in _STEPS


def _subject_may_change(context: Context) -> bool:
    program = context.program
    shared = context.environment is SHARED_STRING
    return "subject" in program.assigned_keywords or (shared and program.coexpressions)


def tab_match(context: Context, prefix: tree.Node) -> Place:
    wanted = context.value(prefix)
    subject, position = context.environment.subject(context), context.environment.position(context)
    target = context.op(scanning.match_target, wanted, subject, position)
    moved = _move(context, subject, position, target, primitives.forwards)
    is_string = isinstance(wanted, Constant) and type(wanted.value) is str
    return Value(wanted) if is_string else moved


def _move(
    context: Context, subject: Operand, position: Operand, target: Operand, passed: Function
) -> Place:
    environment = context.environment
    text = context.op(passed, subject, position, target)
    environment.set_position(context, target)
    with context.on_resumption():
        if _subject_may_change(context):
            now = environment.subject(context), environment.position(context)
            position = context.op(scanning.restored_position, position, *now)
        environment.set_position(context, position)
    return Value(text)
