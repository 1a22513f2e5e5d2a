"""Conicon's scanning functions as steps, and undoing a move of a stream's focus."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Constant, Function, Operand
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.places import Place, Value
from conicon.compiler.lower.scanning import search
from conicon.runtime.declare import Builtin
from conicon.runtime.streams import backtracking
from conicon.stdlib import stream_scanning, stream_steps

_STEPS: dict[Function, Function] = {
    stream_scanning.any_in_stream: stream_steps.after_any,
    stream_scanning.many: stream_steps.after_many,
    stream_scanning.match: stream_steps.after_match,
    stream_scanning.upto: stream_steps.next_upto,
    stream_scanning.find: stream_steps.next_find,
    stream_scanning.skipto: stream_steps.skip,
}


def has_steps(builtin: Builtin, argument_count: int) -> bool:
    return builtin.function in _STEPS and argument_count <= 2


def or_subject(context: Context, source: Operand) -> Operand:
    return context.op(primitives.or_default, source, context.op(primitives.scanned_stream))


def call(context: Context, builtin: Builtin, *operands: Operand) -> Place:
    pattern, source = operands[0], or_subject(context, operands[1])
    step = _STEPS[builtin.function]
    if step is stream_steps.skip:
        result = _skipto(context, context.snapshot(pattern), source)
    else:
        result = search(context, step, builtin.generates, pattern, source, Constant(1))
    context.let_woken_run()
    return result


def _skipto(context: Context, c: Operand, source: Operand) -> Place:
    stream = context.op(stream_steps.stream_to_skip, source, c)
    again = context.start_loop()
    context.op(stream_steps.skip, c, stream)
    with context.on_resumption(then=again):
        context.op(stream_steps.skip_one, stream)
    return Value(Constant(1))


def undo_on_resumption(context: Context, stream: Operand) -> None:
    """Makes backtracking restore a stream's focus. Call it just after the focus has moved."""
    take_mark = backtracking.mark_in_race if context.program.races else backtracking.mark
    mark = context.hold(context.op(take_mark, stream))
    with context.on_resumption():
        context.op(backtracking.rewind, mark)
        context.release([mark])
