"""Procedures, built-in functions, operators and record constructors as values."""

from __future__ import annotations

from conicon.runtime.values.base import Entity, Value
from conicon.runtime.values.lists import new_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.declare import Function

PROCEDURE = "procedure"
FUNCTION = "function"
CONSTRUCTOR = "record constructor"

_ANY_NUMBER = 1 << 20


class Procedure(Entity):
    """An entry returns a result, FAIL, or a Python generator of results.

    `entry` gives values, and `variable_entry` gives variables where there are any. `arity` is
    what `args` reports: negative when the last parameter collects the remaining arguments.
    """

    __slots__ = (
        "name",
        "kind",
        "arity",
        "entry",
        "variable_entry",
        "takes_variables",
        "capacity",
        "function",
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
        self.capacity = arity if kind == PROCEDURE else _ANY_NUMBER  # most arguments to `entry`

    def image(self) -> str:
        return f"{self.kind} {self.name}"

    def sort_key(self) -> str:
        return self.name

    def entry_for(self, count: int, variables: int) -> Function:
        """An entry that accepts `count` arguments."""
        entry = self.variable_entry if variables else self.entry
        arity = self.arity
        if count <= self.capacity:
            return entry
        if arity >= 0:
            return lambda *arguments: entry(*arguments[:arity])
        fixed = -arity - 1
        nulls = (None,) * (fixed - count)

        def collecting(*arguments: Value) -> Value:
            return entry(*arguments[:fixed], *nulls, new_list(arguments[fixed:]))

        return collecting


GeneratorType = type(result for result in "")
GENERATOR_TYPES: set[type] = {GeneratorType}  # a native program adds its own
