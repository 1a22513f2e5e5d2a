"""`x.name`, in a program where x may be a Python object. Other programs use `elements.field`."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.operators.elements import field
from conicon.runtime.values.base import External, Value
from conicon.runtime.values.records import SLOT_PREFIX, Record
from conicon.runtime.values.variables import FieldVariable, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


@shows("{$owner . $#name}")
def member(owner: Value, slot: str, name: str) -> Value:
    if isinstance(owner, External):
        return owner.member(slot.removeprefix(SLOT_PREFIX))
    return field(owner, slot, name)


def check_member(owner: Value, slot: str, name: str) -> None:
    """An attribute need not exist before it is assigned to."""
    if not isinstance(owner, External):
        field(owner, slot, name)


@shows("{... := $value}")
def set_member(owner: Value, slot: str, value: Value) -> None:
    if isinstance(owner, External):
        owner.set_member(slot.removeprefix(SLOT_PREFIX), value)
    else:
        setattr(owner, slot, value)


def vacate_member(owner: Value, slot: str) -> None:
    """Drop a field's string before it is extended in place. Not for Python, which would notice."""
    if not isinstance(owner, External):
        setattr(owner, slot, "")


def member_variable(owner: Value, slot: str) -> Value:
    if isinstance(owner, External):
        return AttributeVariable(owner, slot.removeprefix(SLOT_PREFIX))
    return FieldVariable(Record.expect(owner), slot)


class AttributeVariable(Variable):
    __slots__ = ("owner", "attribute")

    def __init__(self, owner: External, attribute: str) -> None:
        self.owner = owner
        self.attribute = attribute

    def get(self) -> Value:
        return self.owner.member(self.attribute)

    def set(self, value: Value) -> None:
        self.owner.set_member(self.attribute, value)

    def name(self, image: Callable[[Value], str]) -> str:
        return f"{self.owner.type_name}.{self.attribute}"
