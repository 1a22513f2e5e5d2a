"""`s ||:= x` and `s := s || x || y`, in time that does not grow with the length of s.

CPython extends a string in place if one local alone refers to it. So the operands are converted
first, and then the variable lets go of its string until the longer one is stored.
"""

from conicon.compiler.ir.graph import Local, Operand
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.places import LocalPlace, Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.operators import sequences


def needs_vacating(target: Place) -> bool:
    return type(target) not in (LocalPlace, Value)


def append(context: Context, target: Place, left: Operand, right: Operand) -> None:
    text = context.op(sequences.left_text, left, right)
    _extend(context, target, text, context.op(sequences.right_text, text, right))


def _extend(context: Context, target: Place, text: Local, addition: Operand) -> None:
    target.vacate(context)
    context.op(sequences.concatenate, text, addition, target=text)
    target.store(context, text)
    context.release([text])


def chain_onto(target: Place, node: tree.Assignment) -> list[tree.Binary]:
    """The concatenations that add to the target's own value, innermost first, if they need help."""
    chain, first = [], node.source
    while isinstance(first, tree.Binary) and first.operator == "||":
        chain.append(first)
        first = first.left
    needs_help = len(chain) > 1 or needs_vacating(target)
    return chain[::-1] if chain and needs_help and _look_alike(node.target, first) else []


def _look_alike(a: tree.Node, b: tree.Node) -> bool:
    """Only speed depends on the answer."""
    match a, b:
        case tree.Name(), tree.Name():
            return a.name == b.name
        case tree.Field(), tree.Field():
            return a.name == b.name
    return isinstance(a, tree.Subscript) and isinstance(b, tree.Subscript)


def append_chain(context: Context, target: Place, chain: list[tree.Binary]) -> None:
    """Joins the additions to each other, and then to the first operand."""
    outer = context.position
    left, right = context.values((chain[0].left, chain[0].right))
    context.position = chain[0].position
    text = context.op(sequences.left_text, left, right)
    addition = context.op(sequences.right_text, text, right)
    resume = context.fail
    for link in chain[1:]:
        more = context.value(link.right)
        context.position = link.position
        addition = context.op(sequences.longer_addition, text, addition, more)
    context.position = outer
    if context.fail is resume:
        _extend(context, target, text, addition)
    else:  # an addition is a generator, so the text will be needed again
        target.store(context, context.op(sequences.concatenate, text, addition))
