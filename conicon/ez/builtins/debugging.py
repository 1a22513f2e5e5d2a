"""Looking at running calls, and the primitives under the editor."""

from functools import cache
from pathlib import Path

from conicon.ez.builtins.declare import builtin, literal_only
from conicon.ez.builtins.devices import terminal
from conicon.ez.kernel import calls, reports, revision
from conicon.ez.kernel.frames import Mode
from conicon.ez.kernel.machine import ask, enter, machine
from conicon.ez.kernel.process import Process
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.syntax import tree
from conicon.ez.syntax.outline import Origin
from conicon.ez.values import convert, subscripts
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import LITERALS, Procedure, define, outline_of
from conicon.ez.values.tables import Table

_EDITOR = Path(__file__).parent.parent / "editor.ez"


@builtin
def arg(i: Value) -> Value:
    number = convert.integer(i)

    def fetch(process: Process) -> Value:
        frame = process.stack[-1]
        outline = frame.definition.outline
        if 1 <= number <= len(outline.parameters):
            return frame.named_values()[outline.parameters[number - 1]]
        return frame.pending[0].get(number) if outline.uses_arg else None

    return ask(fetch)


def _listing(table: Table) -> str:
    return "".join(
        f"{key if type(key) is str else convert.image(key)} = {convert.image(value)}\n"
        for key, value in table.items()
    )


@builtin
def dump(*tables: Value) -> None:
    terminal().complain("".join(_listing(each) for each in tables if type(each) is Table))


@builtin
def display(n: Value) -> Value:
    levels = 0 if n is None else max(0, convert.integer(n))

    def show(process: Process) -> None:
        stack = [frame for frame in process.stack if frame.definition.is_specification]
        lines = []
        for call in map(reports.call_of, stack[::-1][:levels]):
            lines.append(call.heading() + "\n")
            for name in call.definition.outline.variables:
                if name not in call.definition.outline.parameters:
                    lines.append(f"\t{name} = {convert.brief_image(call.values[name])}\n")
        terminal().complain("".join(lines) + _listing(process.root))

    return ask(show)


@builtin
def trace(n: Value) -> Value:
    """Only the scheduler traces, so the calls in progress must all become frames."""
    machine.process.traces = convert.integer(n)
    return ask(lambda _: None)


# The editor


@cache
def _editor() -> Table:
    """Its procedures, in a scope of their own. They are this release's, not the workspace's."""
    outline = outline_of(_EDITOR.read_bytes().decode("latin-1"), False)
    scope = Table({name: value for name, value in LITERALS.items() if name != "root"})
    for procedure in define(outline, Origin("editor.ez"), scope, {}).nested:
        if name := procedure.definition.outline.name:
            scope.set(name, procedure)
    return scope


@builtin
def edit(x: Value) -> Value:
    return calls.call(_editor().get("run_editor"), x)


def _written_in_ez(p: Value) -> Procedure:
    if type(p) is not Procedure:
        raise EzError("procedure expected", p)
    return p


@literal_only
def breakpoint_() -> Value:
    """Turns its caller into an activation, which is edited and then goes on from `Resumption`."""

    def stop(process: Process) -> Value:
        frame = process.stack[-1]
        if frame.mode is Mode.STEPPED:
            return None
        definition, outline = frame.definition, frame.definition.outline
        statement = outline.statement_at(frame.place - 1)
        if not isinstance(statement, tree.Evaluate):
            raise EzError("a breakpoint must be a statement of its own")
        procedure = definition.owner
        if procedure is None or procedure.definition is not definition:
            procedure = Procedure(definition)
        activation = frame.activation or Table(frame.named_values())
        activation.set(calls.PROCEDURE, procedure)
        following = outline.following[statement]
        loops = frame.pending[outline.uses_arg :]
        del loops[outline.points[following - 1].loops * calls.LOOP_VALUES :]
        calls.leave(activation, following, loops)
        process.stack.pop()
        Scheduler.current.touch(process, len(process.stack))
        return calls.call(_editor().get("stop_at_breakpoint"), activation)

    return ask(stop)


@literal_only
def step(activation: Value) -> Value:
    """Runs as far as the next resumption point, and gives the value of this one."""
    return enter(calls.activate(convert.table(activation), (), Mode.STEPPED))


@literal_only
def attempt(p: Value, x: Value) -> Value:
    """Calls `p(x)`, and gives a table with its `value`, if any, or the `error` that ended it."""
    frame = calls.activate(calls.new_activation(_editor().get("keep_value")), (p, x))
    return ask(lambda process: Scheduler.current.delegate(process, frame))


@literal_only
def fragment(text: Value, p: Value) -> Value:
    """Compiles text that can use the locals and the bindings of a procedure."""
    definition = _written_in_ez(p).definition
    code = calls.compile_text(
        convert.string(text), definition.outline.variables, definition.bindings
    )
    return Procedure(code)


@literal_only
def revise(p: Value, text: Value) -> str | None:
    """Replaces the whole source of a procedure, or gives the reason why it cannot."""
    try:
        revision.revise(_written_in_ez(p), convert.string(text))
    except calls.Uncompilable as error:
        return error.detail
    return None


@literal_only
def position(p: Value, n: Value) -> int | None:
    """Where a resumption point begins in the source."""
    point = subscripts.numbered_point(_written_in_ez(p), convert.integer(n))
    return point and point.start + 1


@literal_only
def statement(p: Value, i: Value) -> int | None:
    """The number of the statement that most closely surrounds a position in the source."""
    outline, offset = _written_in_ez(p).definition.outline, convert.integer(i) - 1
    numbers = [outline.numbers[each] for each in outline.following if each in outline.numbers]
    points = outline.points
    return max(
        (n for n in numbers if points[n - 1].start <= offset < points[n - 1].stop), default=None
    )
