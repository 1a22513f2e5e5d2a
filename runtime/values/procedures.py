"""Procedures, built-in functions, operators and record constructors as values."""

from __future__ import annotations

from conicon.runtime.extensions import c_versions
from conicon.runtime.values.base import Entity
from conicon.runtime.values.lists import new_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.declare import Function

PROCEDURE = "procedure"
FUNCTION = "function"
CONSTRUCTOR = "record constructor"


class Procedure(Entity):
    """An entry returns a result, FAIL, or a Python generator of results.

    `entry` gives values, and `variable_entry` gives variables where there are any. `arity` is
    what `args` reports: negative when the last parameter collects the remaining arguments.

    `by_count` and `variables_by_count` have each entry that `entry_for` has given, so that compiled
    code can find it in one step.
    """

    __slots__ = (
        *("name", "kind", "arity", "entry", "variable_entry", "takes_variables"),
        *("function", "by_count", "variables_by_count"),
    )

    type_name = "procedure"
    sort_rank = 7
    expected_error = 106

    def __init__(
        self,
        name: str,
        kind: str,
        arity: int,
        entry: Function,
        variable_entry: Function | None = None,
        takes_variables: bool = False,
        function: Function | None = None,
    ) -> None:
        self.name = name
        self.kind = kind
        self.arity = arity
        self.entry = entry
        self.variable_entry = variable_entry or entry
        self.takes_variables = takes_variables
        self.function = function  # the runtime's own, for a built-in or an operator
        self.by_count: dict[int, Function] = {}
        self.variables_by_count: dict[int, Function] = {}

    def image(self) -> str:
        return f"{self.kind} {self.name}"

    def sort_key(self) -> str:
        return self.name

    def entry_for(self, count: int, variables: int) -> Function:
        """An entry that accepts `count` arguments."""
        known = self.variables_by_count if variables else self.by_count
        if count not in known:
            entry = self.variable_entry if variables else self.entry
            if self.kind == PROCEDURE and self.arity < 0:
                entry = _collecting(entry, -self.arity - 1, count)
            elif self.kind == PROCEDURE and count > self.arity:
                entry = _ignoring_extras(entry, self.arity)
            known[count] = entry
        return known[count]


# The commonest arities are spelled out, because a call with `*` costs three times as much.


def _collecting(entry: Function, fixed: int, count: int) -> Function:
    listed = c_versions.before(new_list)
    if fixed == 0:
        return lambda *rest: entry(listed(rest))
    if fixed == 1:
        return lambda a=None, *rest: entry(a, listed(rest))
    nulls = (None,) * (fixed - count)
    return lambda *given: entry(*given[:fixed], *nulls, listed(given[fixed:]))


def _ignoring_extras(entry: Function, arity: int) -> Function:
    if arity == 0:
        return lambda *_: entry()
    if arity == 1:
        return lambda a, *_: entry(a)
    if arity == 2:
        return lambda a, b, *_: entry(a, b)
    return lambda *given: entry(*given[:arity])


GeneratorType = type(result for result in "")
GENERATOR_TYPES: set[type] = {GeneratorType}  # a native program adds its own
