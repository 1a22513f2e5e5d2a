"""Assignment: plain, augmented, reversible, and exchanges."""

from conicon.compiler.analysis.effects import USED
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Local, Operand
from conicon.compiler.lower import appending, concurrency, scanning
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.places import EVERYTHING, ElementPlace, Place
from conicon.compiler.syntax import tree
from conicon.runtime.declare import REFERS, RESHAPES
from conicon.stdlib.operators import BINARY

_TARGET = USED | REFERS


@lowers(tree.Assignment)
def assignment(context: Context, node: tree.Assignment, demand: int) -> Place:
    reversible = node.operator in ("<-", "<->")
    demand |= _TARGET | (context.until_resumed() & RESHAPES if reversible else 0)
    during = context.during(node.source)
    target = context.evaluate(node.target, demand | during)
    if node.operator in (":=:", "<->"):
        source = context.evaluate(node.source, demand)
        if not reversible and isinstance(target, ElementPlace) and target.is_beside(source):
            return _swap_within(context, target, source, during)
        olds = _swap(context, target, source, during)
        if reversible:
            with context.on_resumption():
                target.detached().store(context, olds[0])
                source.store(context, olds[1])
        return target
    if not reversible and (chain := appending.chain_onto(target, node)):
        appending.append_chain(context, target, chain)
        return target
    value = context.value(node.source)
    old = context.snapshot(target.load(context, during)) if reversible else None
    target.store(context, value)
    if old is not None:
        with context.on_resumption():
            target.detached().store(context, old)
    return target


def _swap(context: Context, target: Place, source: Place, during: int) -> tuple[Operand, Operand]:
    """Gives their old values."""
    olds = context.snapshot(target.load(context, during)), context.copy(source.load(context, 0))
    if isinstance(target, ElementPlace) and isinstance(source, ElementPlace):
        target.pair_with(context, source)
        source.pair_with(context, target)
    target.store(context, olds[1])
    source.store(context, olds[0])
    target.age = EVERYTHING  # the two may be one variable, or overlap
    return olds


def _swap_within(context: Context, target: ElementPlace, source: Place, during: int) -> Place:
    """Two characters of one string change places in one step."""
    assert isinstance(source, ElementPlace)
    characters, others, done = Block(), Block(), Block()
    places = target.container, target.index, source.container, source.index
    text = context.op(primitives.exchanged, target.base.load(context), *places, fail=others)
    context.jump(characters)
    context.block = others
    _swap(context, target, source, during)
    with context.aside(characters, done):
        assert isinstance(target.value, Local)
        target.base.store(context, text)
        context.op(primitives.character, text, target.index, target=target.value)
    context.enter(done)
    return target


@lowers(tree.Augmented)
def augmented(context: Context, node: tree.Augmented, demand: int) -> Place:
    during = context.during(node.source)
    if node.operator == "@":
        during |= context.during(node)
    target = context.evaluate(node.target, demand | _TARGET | during)
    if node.operator == "?":
        result = scanning.scan(context, target.load(context, 0), node.source, USED)
        target.store(context, result.load(context, 0))
        return target
    right = context.value(node.source)
    if node.operator == "&":
        target.store(context, right)
        return target
    left = target.load(context, during)
    if node.operator == "@":
        target.store(context, concurrency.transmit(context, left, right, demand=USED).load(context))
    elif node.operator == "||" and appending.needs_vacating(target):
        appending.append(context, target, left, right)
    else:
        target.store(context, context.op(BINARY[node.operator], left, right))
    return target
