"""`create`, `@` and `e1 ! e2`: processes in Conicon, and co-expressions in Icon."""

from conicon.compiler.ir.graph import Constant, Operand, Yield
from conicon.compiler.link.symbols import LocalName
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.places import Boxed, Place, Value
from conicon.compiler.lower.primaries import local_place
from conicon.compiler.lower.streams import undo_on_resumption
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON, REFERS
from conicon.runtime.kernel import coexpressions, processes, race
from conicon.runtime.values.base import FAIL


def _mentioned_locals(context: Context, node: tree.Node) -> list[str]:
    if context.module_builder.looks_at_locals(context.procedure):
        return [*context.procedure.locals]
    bindings = [context.procedure.bindings.get(each) for each in tree.walk(node)]
    return [binding.name for binding in bindings if isinstance(binding, LocalName)]


def _captured(context: Context, node: tree.Node) -> list[str]:
    """The locals that a nested routine gets: those it mentions, and parameters for tracebacks."""
    return [*dict.fromkeys([*context.routine.header, *_mentioned_locals(context, node)])]


def share_locals(context: Context, node: tree.Node, changing: int) -> list[str]:
    """The locals for a nested routine to share. Those that may be `changing` are put in cells."""
    mentioned = set(_mentioned_locals(context, node))
    context.wanted_cells |= {n for n in mentioned if context.procedure.locals[n].bit & changing}
    return _captured(context, node)


@lowers(tree.Create)
def create(context: Context, node: tree.Create, demand: int) -> Place:
    icon = context.procedure.dialect == ICON
    names = _captured(context, node.body)
    body = context.nested_routine(node.body, "co-expression" if icon else "create", names)
    values = [local_place(context, name).load(context) for name in names]
    start = coexpressions.create_coexpression if icon else processes.create_process
    return Value(context.op(start, body, *values))


@lowers(tree.Activate)
def activate(context: Context, node: tree.Activate, demand: int) -> Place:
    if node.value is not None:
        return transmit(context, *context.values((node.value, node.target)), demand=demand)
    if context.procedure.dialect == ICON:
        return transmit(context, NULL, context.value(node.target), demand=demand)
    results = context.op(processes.yield_of, context.value(node.target))
    value = context.op(processes.take_result, results)
    undo_on_resumption(context, results)
    context.let_woken_run()
    return Value(value)


def transmit(context: Context, *operands: Operand, demand: int) -> Place:
    if context.wants_variable(context.node, demand | REFERS * context.program.traced):
        context.module_builder.activations_want_variables = True
        return Boxed(context.op(coexpressions.activate_for_variable, *operands))
    return Value(context.op(coexpressions.activate, *operands))


@lowers(tree.Race)
def concurrent_alternation(context: Context, node: tree.Race, demand: int) -> Place:
    names = share_locals(context, node, context.until_resumed() | context.effects.writes[node])
    arms = [context.nested_routine(arm, "!", names) for arm in node.items]
    plan = Constant(len(arms)), Constant(1), NULL  # `opening_sleeps` may find a better one
    results = context.op(race.start_race, *plan, *arms, *map(context.local, names))
    return Value(context.iterate(context.hold(results)))


def sleep_in_arm(context: Context, milliseconds: Operand) -> Place:
    saved = context.op(race.doze, milliseconds)
    context.emit(Yield(None, [Constant(FAIL)], context.position))
    context.op(race.end_doze, saved)
    context.let_woken_run()
    return Value(NULL)
