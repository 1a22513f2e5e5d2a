"""Joining the branches of an expression, so that backtracking returns to the one that ran."""

from conicon.compiler.analysis.effects import USED
from conicon.compiler.ir.graph import Block, Constant, Local
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.places import Choice, Place, Value


class Junction:
    def __init__(self, context: Context, demand: int) -> None:
        self._context = context
        self._used = bool(demand & USED)
        self._keeps_variables = context.wants_variable(context.node, demand)
        self._selector = Local()  # the number of the branch
        self._result = Local()
        self._joined = Block()
        self._places: list[Place] = []
        self._resumes: list[Block] = []

    def add(self, place: Place) -> None:
        """End the branch that has just produced `place`."""
        context = self._context
        if self._used and not self._keeps_variables:
            context.move(self._result, place.load(context, 0))
        context.move(self._selector, Constant(len(self._places)))
        self._places.append(place)
        self._resumes.append(context.fail)
        context.jump(self._joined)

    def finish(self) -> Place:
        context = self._context
        if len(set(self._resumes)) > 1:
            context.block = context.fail = Block()
            context.switch(self._selector, self._resumes)
        elif self._resumes:
            context.fail = self._resumes[0]
        context.block = self._joined
        if not self._used or not self._places:
            return Value(NULL)
        if not self._keeps_variables:
            return Value(self._result)
        return Choice(self._selector, self._places) if len(self._places) > 1 else self._places[0]
