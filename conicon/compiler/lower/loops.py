"""The loops, `break` and `next`."""

from conicon.compiler.ir.graph import Block
from conicon.compiler.lower import results
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, OpenLoop, lowers
from conicon.compiler.lower.junction import Junction
from conicon.compiler.lower.places import Place, Value
from conicon.compiler.syntax import tree


@lowers(tree.Loop)
def loop(context: Context, node: tree.Loop, demand: int) -> Place:
    fail, held = context.fail, len(context.held)
    state = OpenLoop(len(context.scans), held, fail, held)
    context.loops.append(state)
    with context.bound(node, fail):
        if node.word in ("every", "suspend"):
            _generate(context, node, state)
        else:
            _test(context, node, state)
        if node.body is not None:
            context.bounded(node.body, 0, state.next_block)
        context.jump(state.next_block)
    context.loops.pop()

    # A break's expression belongs to what lies around the loop.
    junction = Junction(context, demand)
    for block, value in state.breaks:
        context.block, context.fail = block, fail
        junction.add(context.evaluate(value, demand))
    return junction.finish()


def _test(context: Context, node: tree.Loop, state: OpenLoop) -> None:
    state.next_block = context.start_loop()
    if node.control is None:
        return
    context.expect_failure(node.control)
    if node.word == "while":
        context.bounded(node.control, 0, context.fail)
    else:
        body = Block()
        context.bounded(node.control, 0, body)
        context.jump(context.fail)
        context.block = body


def _generate(context: Context, node: tree.Loop, state: OpenLoop) -> None:
    assert node.control is not None
    state.in_control = True
    if node.word == "suspend":
        results.suspend(context, node.control)
    else:
        context.evaluate(node.control, 0)
    state.in_control = False
    state.next_block, state.held_at_next = context.fail, len(context.held)


def _leave_within(context: Context, node: tree.Node) -> Place:
    context.leave_scans(0)
    context.escape(node)
    return Value(NULL)


@lowers(tree.Break)
def break_(context: Context, node: tree.Break, demand: int) -> Place:
    if not context.loops:
        return _leave_within(context, node)
    state, outside = context.loops[-1], Block()
    context.leave_scans(state.scans)
    context.release(context.held[state.held :])
    context.jump(outside)
    state.breaks.append((outside, node.value))
    return Value(NULL)


@lowers(tree.Next)
def next_(context: Context, node: tree.Next, demand: int) -> Place:
    if not context.loops:
        return _leave_within(context, node)
    state = context.loops[-1]
    if state.in_control:
        context.jump(context.fail)
    else:
        context.leave_scans(state.scans)
        context.release(context.held[state.held_at_next :])
        context.jump(state.next_block)
    return Value(NULL)
