"""Alternation, `to`, `!x` and limitation: all of them loops in the graph."""

from conicon.compiler.analysis.effects import USED
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Local, Operand
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.junction import Junction
from conicon.compiler.lower.places import ElementPlace, Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON, SHIFTS
from conicon.runtime.operators import arithmetic, selection, walks
from conicon.runtime.streams import device


@lowers(tree.Alternation)
def alternation(context: Context, node: tree.Alternation, demand: int) -> Place:
    junction = Junction(context, demand)
    exhausted = context.fail
    *earlier, last = node.items
    for item in earlier:
        context.fail = following = Block()
        context.expect_failure(item)
        junction.add(context.evaluate(item, demand))
        context.block = following
    context.fail = exhausted
    junction.add(context.evaluate(last, demand))
    return junction.finish()


@lowers(tree.RepeatedAlternation)
def repeated_alternation(context: Context, node: tree.RepeatedAlternation, demand: int) -> Place:
    again = context.start_loop()
    produced = context.copy(Constant(0))
    choices = [context.fail, again]
    with context.on_resumption():
        context.switch(produced, choices)
    place = context.evaluate(node.operand, demand)
    context.move(produced, Constant(1))
    return place


@lowers(tree.To)
def to(context: Context, node: tree.To, demand: int) -> Place:
    operands = first, last, step = context.values((node.first, node.last, node.step))
    start = context.op(arithmetic.range_bound, first, *operands)
    limit = context.op(arithmetic.range_bound, last, *operands)
    stride = context.op(arithmetic.range_step, step, first, last)
    counter = context.op(primitives.first_count, start, limit, stride)
    with context.on_resumption(then=context.start_loop()):
        context.op(primitives.next_count, counter, limit, stride, target=counter)
    return Value(counter)


def elements(context: Context, node: tree.Unary, demand: int) -> Place:
    as_variable = context.wants_variable(node, demand)
    meanwhile = context.until_resumed()
    follows = context.wants_variable(node.operand, meanwhile) and _is_plain_variable(node.operand)
    base = context.evaluate(node.operand, USED | demand * as_variable | meanwhile * follows)
    whole = context.snapshot(base.load(context, 0))
    if context.procedure.dialect == ICON:
        whole = context.op(device.as_text_lines, whole)
    may_shift = bool(meanwhile & SHIFTS) or context.program.concurrent
    if not as_variable and not follows:
        return Value(_values_of(context, whole, may_shift))

    # A string, or a list whose elements are wanted as variables, is counted through.
    exhausted, uncounted, step = context.fail, Block(), Block()
    container, result = context.op(selection.container_of, whole), Local()
    junction = Junction(context, 0)
    context.op(
        primitives.only_sequence if as_variable else primitives.only_string, whole, fail=uncounted
    )
    position = context.copy(Constant(0))
    origin = context.op(walks.origin_of, container) if as_variable and may_shift else None
    context.enter(step)
    if origin is None:
        index = context.op(selection.next_position, container, position, target=position)
    else:
        context.op(walks.next_step, container, position, origin, target=position)
        index = context.op(walks.index_at, container, position, origin)
    context.move(
        result, index if as_variable else context.op(primitives.character, container, index)
    )
    with context.on_resumption(then=step):
        if follows:
            context.op(primitives.only_string, container, fail=step)
            context.op(selection.still_string, base.load(context), target=container)
    junction.add(Value(result))

    context.block, context.fail = uncounted, exhausted
    if as_variable:
        context.move(result, context.iterate(context.op(selection.indexes, whole)))
    else:
        context.move(result, _values_of(context, whole, may_shift))
    junction.add(Value(result))
    junction.finish()
    return selected(context, base, container, result, demand) if as_variable else Value(result)


def _values_of(context: Context, whole: Operand, may_shift: bool) -> Local:
    """`may_shift` says that the front of some list may change between the results."""
    if not may_shift:
        return context.iterate(context.op(selection.elements, whole))
    iterator = context.op(walks.start, whole)
    storage, origin = context.op(walks.storage_of, whole), context.op(walks.origin_of, whole)
    head, strayed, ready = context.start_loop(), Block(), Block()
    context.op(walks.on_course, whole, storage, origin, fail=strayed)
    with context.aside(strayed, ready):
        context.op(walks.corrected, iterator, whole, origin, target=iterator)
    context.enter(ready)
    return context.iterate(iterator, head)


def _is_plain_variable(node: tree.Node) -> bool:
    """Whether `!node` should see assignments to `node` between results. For a call it does not."""
    return not isinstance(node, tree.Call | tree.Apply | tree.Activate)


def selected(context: Context, base: Place, container: Operand, index: Local, demand: int) -> Place:
    place = ElementPlace(context, base, container, index, demand)
    place.value = context.copy(place.load(context))
    return place


@lowers(tree.Limit)
def limit(context: Context, node: tree.Limit, demand: int) -> Place:
    if isinstance(node.count, tree.Literal) and node.count.value == 1:
        return context.bounded(node.operand, demand, context.fail)
    remaining = context.op(arithmetic.limit_count, context.value(node.count))
    exhausted, held = context.fail, len(context.held)
    place = context.evaluate(node.operand, demand)
    if context.held[held:]:
        last, produced = Block(), Block()
        context.op(primitives.count_down, remaining, fail=last)
        with context.aside(last, produced):
            context.release(context.held[held:])
        context.enter(produced)
    with context.on_resumption():
        context.op(primitives.count_down, remaining, target=remaining, fail=exhausted)
    return place
