"""Strength reduction: cheaper operations, where allocation sites prove more than kinds alone."""

from collections.abc import Callable

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import UNPUSHED
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function, Op
from conicon.compiler.optimize.inference.facts import (
    PUSHED,
    TRANSMITTED,
    UNKNOWN_SITE,
    Facts,
)
from conicon.compiler.optimize.inference.structure_rules import constant_of, may_shift, stays_put
from conicon.runtime.kernel import coexpressions
from conicon.runtime.operators import elements, members, selection, walks


def _replace(op: Op, function: Function, operands: slice) -> None:
    op.function, op.rescue = function, None
    op.operands, op.kinds = op.operands[operands], op.operand_kinds()[operands]


def _field(facts: Facts, op: Op, record: int, *names: int) -> None:
    """A record that is sure to have the field needs no check."""
    slot = constant_of(op.operands[1])
    if record & (kinds.ANY | UNKNOWN_SITE) == kinds.RECORD:
        if facts.all_have_slot(record, slot):
            _replace(op, primitives.get_field, slice(2))


def _pin(facts: Facts, op: Op, container: int, index: int) -> None:
    if stays_put(facts, container, index):
        _replace(op, primitives.itself, slice(1, 2))


def _start_walk(facts: Facts, op: Op, x: int) -> None:
    if not may_shift(facts, x):
        op.function = selection.elements


def _on_course(facts: Facts, op: Op, x: int, storage: int, origin: int) -> None:
    if not may_shift(facts, x):
        _replace(op, primitives.itself, slice(1))
    elif not facts.fetch(x, kinds.LIST, PUSHED):
        op.proved |= {UNPUSHED}


def _next_step(facts: Facts, op: Op, x: int, step: int, origin: int) -> None:
    if not facts.fetch(x, kinds.LIST, PUSHED):
        _replace(op, selection.next_position, slice(2))


def _index_at(facts: Facts, op: Op, x: int, step: int, origin: int) -> None:
    if not facts.fetch(x, kinds.LIST, PUSHED):
        _replace(op, primitives.itself, slice(1, 2))


def _only_taking_values(facts: Facts, op: Op, callee: int) -> None:
    if op.fail is None:
        _replace(op, primitives.itself, slice(1))


def _activate(facts: Facts, op: Op, value: int, target: int) -> None:
    """If no co-expression gives a variable, there is none to dereference."""
    if not facts.read(TRANSMITTED) & kinds.VARIABLE:
        op.function = coexpressions.activate_for_variable


SPECIALISATIONS: dict[Function, Callable[..., None]] = {
    coexpressions.activate: _activate,
    primitives.only_taking_values: _only_taking_values,
    elements.field: _field,
    members.member: _field,
    members.check_member: _field,
    elements.pin: _pin,
    elements.unpin: _pin,
    walks.start: _start_walk,
    walks.on_course: _on_course,
    walks.next_step: _next_step,
    walks.index_at: _index_at,
}
