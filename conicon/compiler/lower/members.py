"""`x.name`, in a program where x may be a Python object."""

from conicon.compiler.ir.graph import Constant, Operand
from conicon.compiler.lower.places import EVERYTHING, Place
from conicon.compiler.lower.routine_builder import RoutineBuilder
from conicon.runtime.operators import members


class MemberPlace(Place):
    """Nothing is read until it is wanted, because reading an attribute may run Python's code."""

    def __init__(
        self, builder: RoutineBuilder, owner: Operand, slot: Constant, shown: Constant
    ) -> None:
        self.owner = builder.snapshot(owner)
        self.slot = slot
        self.shown = shown
        builder.op(members.check_member, self.owner, slot, shown)

    def load(self, builder: RoutineBuilder, since: int = EVERYTHING) -> Operand:
        return builder.op(members.member, self.owner, self.slot, self.shown)

    def store(self, builder: RoutineBuilder, value: Operand) -> None:
        builder.op(members.set_member, self.owner, self.slot, value)

    def box(self, builder: RoutineBuilder, leaving: bool = False) -> Operand:
        return builder.op(members.member_variable, self.owner, self.slot)

    def vacate(self, builder: RoutineBuilder) -> None:
        builder.op(members.vacate_member, self.owner, self.slot)
