"""Cheaper operations, where knowledge of sites says more than an operand's kinds can."""

from collections.abc import Callable

from conicon.inline import primitives
from conicon.inline.forms import UNPINNED
from conicon.ir import kinds
from conicon.ir.graph import Function, Op
from conicon.optimize.inference.facts import PINNED, WILD, Facts
from conicon.optimize.inference.structure_rules import constant_of, stays_put
from conicon.runtime.operators import elements, members
from conicon.stdlib import structures


def _replace(op: Op, primitive: Function, operands: slice) -> None:
    op.function, op.rescue = primitive, None
    op.operands, op.kinds = op.operands[operands], op.operand_kinds()[operands]


def _field(facts: Facts, op: Op, record: int, *names: int) -> None:
    """A record that is sure to have the field needs no check."""
    slot = constant_of(op.operands[1])
    if record & (kinds.ANY | WILD) == kinds.RECORD:
        if all(slot in facts.slots(site) for site in facts.sites(record, kinds.RECORD)):
            _replace(op, primitives.get_field, slice(2))


def _pin(facts: Facts, op: Op, container: int, index: int) -> None:
    if stays_put(facts, container, index):
        _replace(op, primitives.itself, slice(1, 2))


def _change_at_front(facts: Facts, op: Op, items: int, *values: int) -> None:
    if not facts.fetch(items, kinds.LIST, PINNED):
        op.proved |= {UNPINNED}


SPECIALISATIONS: dict[Function, Callable[..., None]] = {
    elements.field: _field,
    members.member: _field,
    members.check_member: _field,
    elements.pin: _pin,
    elements.unpin: _pin,
    structures.get: _change_at_front,
    structures.pop: _change_at_front,
    structures.push: _change_at_front,
}
