"""`x.name`, in a program where x may be a Python object."""

from conicon.compiler.ir.graph import Constant, Operand
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.places import EVERYTHING, Place
from conicon.runtime.operators import members


class MemberPlace(Place):
    """Nothing is read until it is wanted, because reading an attribute may run Python's code."""

    def __init__(self, context: Context, owner: Operand, slot: Constant, shown: Constant) -> None:
        self.owner = context.snapshot(owner)
        self.slot = slot
        self.shown = shown
        context.op(members.check_member, self.owner, slot, shown)

    def load(self, context: Context, since: int = EVERYTHING) -> Operand:
        return context.op(members.member, self.owner, self.slot, self.shown)

    def store(self, context: Context, value: Operand) -> None:
        context.op(members.set_member, self.owner, self.slot, value)

    def box(self, context: Context, leaving: bool = False) -> Operand:
        return context.op(members.member_variable, self.owner, self.slot)

    def vacate(self, context: Context) -> None:
        context.op(members.vacate_member, self.owner, self.slot)
