"""`e1 ? e2`, and Icon's scanning functions as steps on a subject and a position."""

from collections.abc import Callable

from conicon.compiler.analysis.effects import CALLEE_SCANS, KEYWORDS
from conicon.compiler.analysis.subjects import keeps_subject_private
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Function, Operand
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.environments import (
    SHARED_STRING,
    STREAM_PARTS,
    STRING_PARTS,
    OpenScan,
    PrivateEnvironment,
)
from conicon.compiler.lower.junction import Junction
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
_END = "0"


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
    """In Conicon, a body that cannot see its stream is lowered for strings too: see `snapshots`."""
    program, procedure = context.program, context.procedure
    if procedure.dialect == ICON or not keeps_subject_private(program, procedure, body):
        return _scan(context, subject, body, demand)
    junction, others, fail, outer = (
        Junction(context, demand),
        Block(),
        context.fail,
        context.environment,
    )
    context.op(primitives.only_string, subject, fail=others)
    context.environment = PrivateEnvironment()
    context.environment.set_subject(context, context.op(scanning.string_subject, subject))
    junction.add(context.evaluate(body, demand))
    context.block, context.fail, context.environment = others, fail, outer
    junction.add(_scan(context, subject, body, demand))
    return junction.finish()


def _scan(context: Context, subject: Operand, body: tree.Node, demand: int) -> Place:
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
    values: list[Operand],
    general: Callable[[list[Operand]], Place],
) -> Place:
    """`general` calls the built-in itself, for the cases that have no steps."""
    operands = values + [NULL] * len(builtin.parameters)
    environment = context.environment
    subject, position = environment.subject(context), environment.position(context)
    match builtin.name:
        case "tab":
            argument = arguments[0] if len(arguments) == 1 else None
            return _tab(context, argument, operands[0], subject, position)
        case "move":
            target = context.op(scanning.move_target, operands[0], subject, position)
            if _is_integer(operands[0], 1):
                text = context.op(primitives.character, subject, position)
            else:
                passed = primitives.forwards if _is_positive(operands[0]) else primitives.between
                text = context.op(passed, subject, position, target)
            return move_to(context, position, target, text)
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


def _is_integer(operand: Operand, value: int) -> bool:
    return isinstance(operand, Constant) and type(operand.value) is int and operand.value == value


def _tab(
    context: Context, argument: tree.Node | None, i: Operand, subject: Operand, position: Operand
) -> Place:
    """The more that is known about where `i` lies, the less is checked and sliced."""
    target = i
    choices = [*argument.items] if isinstance(argument, tree.Alternation) else [argument]
    origins = {_origin_of_position(context, each) for each in choices}
    if origins == {_END}:
        target = context.op(primitives.or_end, i, subject)
        text = context.op(primitives.rest, subject, position)
    elif origins == {"any"}:
        text = context.op(primitives.character, subject, position)
    elif None not in origins:
        target = context.op(primitives.or_end, i, subject) if _END in origins else i
        text = context.op(primitives.forwards, subject, position, target)
    else:
        target = context.op(scanning.tab_target, i, subject)
        text = context.op(primitives.between, subject, position, target)
    return move_to(context, position, target, text)


def _origin_of_position(context: Context, node: tree.Node | None) -> str | None:
    """_END, or the function by which `node` searches &subject from &pos. None for anything else."""
    if isinstance(node, tree.Literal):
        return _END if _is_integer(Constant(node.value), 0) else None
    callee = context.procedure.constant(node.callee) if isinstance(node, tree.Call) else None
    if not (isinstance(node, tree.Call) and isinstance(callee, Builtin)):
        return None
    is_step = callee.name in _STEPS and len(node.arguments) == 1
    is_bal = callee.name == "bal" and len(node.arguments) <= 3
    if not (is_scanning_function(callee) and (is_step or is_bal)):
        return None
    # A generator that is resumed goes on in the subject that it began with.
    return None if callee.generates and _subject_may_change(context) else callee.name


def _subject_may_change(context: Context) -> bool:
    program = context.program
    shared = context.environment is SHARED_STRING
    return "subject" in program.assigned_keywords or (shared and program.coexpressions)


def tab_match(context: Context, prefix: tree.Node) -> Place:
    wanted = context.value(prefix)
    subject, position = context.environment.subject(context), context.environment.position(context)
    target = context.op(scanning.match_target, wanted, subject, position)
    text = context.op(primitives.matched, wanted, subject, position, target)
    return move_to(context, position, target, text)


def move_to(context: Context, position: Operand, target: Operand, text: Operand) -> Place:
    environment = context.environment
    environment.set_position(context, target)
    with context.on_resumption():
        if _subject_may_change(context):
            now = environment.subject(context), environment.position(context)
            position = context.op(scanning.restored_position, position, *now)
        environment.set_position(context, position)
    return Value(text)
