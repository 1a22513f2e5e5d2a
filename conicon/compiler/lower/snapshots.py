"""Conicon's scanning functions as Icon's steps, in a scan of a string that needs no stream.

The subject and the focus are in the temporaries of a `PrivateEnvironment`. `analysis/subjects.py`
has made sure that the body uses them only in the ways that are lowered here.
"""

from conicon.compiler.analysis.subjects import MOVES
from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.focus import after_result, from_focus
from conicon.compiler.ir.graph import Constant, Function, Operand
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.environments import PrivateEnvironment
from conicon.compiler.lower.places import Place, Value
from conicon.compiler.lower.scanning import move_to, search
from conicon.compiler.syntax import tree
from conicon.runtime import declare, scanning
from conicon.runtime.declare import Builtin
from conicon.runtime.operators import focus
from conicon.stdlib import stream_scanning, stream_steps, string_scanning

_STEPS: dict[Function, Function] = {
    stream_scanning.any_in_stream: scanning.after_any,
    stream_scanning.many: scanning.after_many,
    stream_scanning.upto: scanning.next_upto,
    stream_scanning.match: scanning.after_match,
    stream_scanning.find: scanning.next_find,
}

# For an operand that may be a pattern, which a call by name could have made.
_STEPS_FOR_ANYTHING: dict[Function, Function] = {
    stream_scanning.match: stream_steps.after_match,
    stream_scanning.find: stream_steps.next_find,
}


def has_steps(context: Context, builtin: Builtin) -> bool:
    is_private = isinstance(context.environment, PrivateEnvironment)
    return is_private and (builtin.function in _STEPS or builtin.function in MOVES)


def call(context: Context, builtin: Builtin, argument: tree.Node) -> Place:
    moves = builtin.function is stream_scanning.advance
    if moves and isinstance(argument, tree.Call):
        inner = context.procedure.constant(argument.callee)
        if isinstance(inner, Builtin) and inner.function in (*_STEPS, stream_scanning.bal):
            return _advance_to(context, inner, context.values(argument.arguments))
    operand = context.value(argument)
    if builtin.function in _STEPS:
        return _search_from_focus(context, builtin, operand)
    subject, position = _environment(context)
    target = context.op(focus.advance_target, operand, subject, position, Constant(builtin.name))
    text = context.op(primitives.forwards, subject, position, target)
    return move_to(context, position, target, text) if moves else Value(text)


def _environment(context: Context) -> tuple[Operand, Operand]:
    return context.environment.subject(context), context.environment.position(context)


def _step(builtin: Builtin, sought: Operand) -> Function:
    step = _STEPS[builtin.function]
    return step if isinstance(sought, Constant) else _STEPS_FOR_ANYTHING.get(builtin.function, step)


def _advance_to(context: Context, builtin: Builtin, operands: list[Operand]) -> Place:
    """The focus is put back before the search is resumed, so positions can be absolute."""
    subject, position = _environment(context)
    if builtin.function is stream_scanning.bal:
        bal = declare.builtins[string_scanning.bal]
        arguments = *[*operands, NULL, NULL, NULL][:3], subject, position, NULL
        target: Operand = context.iterate(context.op(bal.function, *arguments, builtin=bal))
    else:
        step = _step(builtin, operands[0])
        found = search(context, step, builtin.generates, operands[0], subject, position)
        target = found.load(context)
    if builtin.function is stream_scanning.match:
        text = context.op(primitives.matched, operands[0], subject, position, target)
    else:
        text = context.op(primitives.forwards, subject, position, target)
    return move_to(context, position, target, text)


def _search_from_focus(context: Context, builtin: Builtin, operand: Operand) -> Place:
    """Each result counts from where the focus is at that time."""
    step, sought = _step(builtin, operand), context.snapshot(operand)
    subject, position = _environment(context)
    result = context.op(from_focus, context.op(step, sought, subject, position), position)
    if builtin.generates:
        with context.on_resumption(then=context.start_loop()):
            subject, position = _environment(context)
            start = context.op(after_result, result, subject, position)
            found = context.op(step, sought, subject, start)
            context.op(from_focus, found, position, target=result)
    return Value(result)
