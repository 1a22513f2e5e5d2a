"""Operators, subscripts, sections and fields."""

from conicon.compiler.analysis.effects import USED
from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import OFTEN_FAILS
from conicon.compiler.ir.graph import Constant, Operand
from conicon.compiler.lower import generators, scanning
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.members import MemberPlace
from conicon.compiler.lower.places import ElementPlace, FieldPlace, Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON, REFERS
from conicon.runtime.operators import elements, members, selection
from conicon.runtime.values.records import SLOT_PREFIX
from conicon.stdlib.operators import BINARY, UNARY


@lowers(tree.Binary)
def binary(context: Context, node: tree.Binary, demand: int) -> Place:
    return Value(context.op(BINARY[node.operator], *context.values((node.left, node.right))))


@lowers(tree.Unary)
def unary(context: Context, node: tree.Unary, demand: int) -> Place:
    match node.operator:
        case "/" | "\\":
            return _null_test(context, node, demand)
        case "!":
            return generators.elements(context, node, demand)
        case "?":
            return _random(context, node, demand)
        case "=":
            return scanning.tab_match(context, node.operand)
        case ".":
            return Value(context.snapshot(context.value(node.operand)))
    return Value(context.op(UNARY[node.operator], context.value(node.operand)))


def _null_test(context: Context, node: tree.Unary, demand: int) -> Place:
    place = context.evaluate(node.operand, demand | USED)
    test = primitives.null if node.operator == "/" else primitives.not_null
    value = context.op(test, place.load(context, 0))
    return place if context.wants_variable(node, demand) else Value(value)


def _random(context: Context, node: tree.Unary, demand: int) -> Place:
    if not context.wants_variable(node, demand):
        return Value(context.op(selection.random_element, context.value(node.operand)))
    base = context.evaluate(node.operand, demand)
    whole = base.load(context, 0)
    index = context.op(selection.random_index, whole)
    return generators.selected(
        context, base, context.op(selection.container_of, whole), index, demand
    )


def _base_and_values(
    context: Context, parts: list[tree.Node], demand: int
) -> tuple[Place, list[Operand]]:
    """The first part stays a variable, in case it holds a string."""
    after = context.later_effects(parts)[0]
    kept = demand if context.wants_variable(context.node, demand) else 0
    base = context.evaluate(parts[0], USED | after | kept)
    rest = context.values(parts[1:])
    return base, [base.load(context, after), *rest]


@lowers(tree.Subscript)
def subscript(context: Context, node: tree.Subscript, demand: int) -> Place:
    base, (container, index) = _base_and_values(context, [node.base, node.index], demand)
    hints = frozenset({OFTEN_FAILS} if node in context.tested else ())
    value = context.op(elements.subscript, container, index, proved=hints)
    if not context.wants_variable(node, demand):
        return Value(value)
    place = ElementPlace(context, base, container, index, demand)
    place.value = value
    return place


@lowers(tree.Section)
def section(context: Context, node: tree.Section, demand: int) -> Place:
    parts = [node.base, node.first, node.second]
    base, (whole, first, second) = _base_and_values(context, parts, demand)
    if node.operator != ":":
        second = context.op(BINARY[node.operator[0]], first, second)
    value = context.op(elements.section, whole, first, second)
    if not context.wants_variable(node, demand):
        return Value(value)
    container = context.op(elements.section_container, whole)
    index = context.op(elements.section_index, whole, first, second, value)
    place = ElementPlace(context, base, container, index, demand & REFERS)
    place.value = value
    return place


@lowers(tree.Field)
def field(context: Context, node: tree.Field, demand: int) -> Place:
    record, slot = context.value(node.base), Constant(SLOT_PREFIX + node.name)
    shown = "field" if context.procedure.dialect == ICON else node.name  # in a traceback
    if context.program.meets_python:
        if context.wants_variable(node, demand):
            return MemberPlace(context, record, slot, Constant(shown))
        return Value(context.op(members.member, record, slot, Constant(shown)))
    value = context.op(elements.field, record, slot, Constant(shown))
    if not context.wants_variable(node, demand):
        return Value(value)
    return FieldPlace(context.snapshot(record), slot, value)
