"""Sequences, conjunction, `not`, `if` and `case`."""

from conicon.compiler.analysis.effects import USED
from conicon.compiler.ir.graph import Block
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.junction import Junction
from conicon.compiler.lower.places import Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.operators import sequences


@lowers(tree.Sequence)
def sequence(context: Context, node: tree.Sequence, demand: int) -> Place:
    for item in node.items[:-1]:
        context.statement(item)
    return context.evaluate(node.items[-1], demand)


@lowers(tree.Conjunction)
def conjunction(context: Context, node: tree.Conjunction, demand: int) -> Place:
    for item in node.items[:-1]:
        context.evaluate(item, 0)
    return context.evaluate(node.items[-1], demand)


@lowers(tree.Not)
def negation(context: Context, node: tree.Not, demand: int) -> Place:
    failed = Block()
    context.expect_failure(node.operand)
    context.bounded(node.operand, 0, failed)
    context.jump(context.fail)
    context.block = failed
    return Value(NULL)


@lowers(tree.If)
def conditional(context: Context, node: tree.If, demand: int) -> Place:
    fail = context.fail
    context.expect_failure(node.condition)
    if node.otherwise is None:
        context.bounded(node.condition, 0, fail)
        return context.evaluate(node.then, demand)
    junction, otherwise = Junction(context, demand), Block()
    context.bounded(node.condition, 0, otherwise)
    junction.add(context.evaluate(node.then, demand))
    context.block, context.fail = otherwise, fail
    junction.add(context.evaluate(node.otherwise, demand))
    return junction.finish()


@lowers(tree.Case)
def case(context: Context, node: tree.Case, demand: int) -> Place:
    fail, junction = context.fail, Junction(context, demand)
    # Like an operand, the subject is dereferenced after each label that it is compared with.
    labels = 0
    for clause in node.clauses:
        labels |= context.during_bounded(clause.label) if clause.label else 0
    subject = context.bounded(node.subject, USED | labels, fail)
    if not context.wants_variable(node.subject, labels):
        subject = Value(subject.load(context, 0))
    for clause in sorted(node.clauses, key=lambda clause: clause.label is None):
        following = Block()
        if clause.label is not None:
            _test_label(context, subject, clause.label, following)
        junction.add(context.evaluate(clause.body, demand))
        context.block, context.fail = following, fail
    context.jump(fail)
    return junction.finish()


def _test_label(context: Context, subject: Place, label: tree.Node, mismatch: Block) -> None:
    """Each alternative has a test of its own, so that no selector is needed to get to the next."""
    matched = Block()
    for alternative in label.items if isinstance(label, tree.Alternation) else (label,):
        following = Block()
        with context.bound(alternative, following):
            value = context.value(alternative)
            context.op(sequences.identical, subject.load(context), value)
        context.jump(matched)
        context.block = following
    context.jump(mismatch)
    context.block = matched
