"""A suspended call as plain data, and the compiled functions that can resume it."""

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

from conicon.ez.values.base import Value
from conicon.ez.values.procedures import Definition
from conicon.ez.values.tables import Table
from conicon.runtime.values.base import FAIL

# EZ represents failure as None, so the IR's failure edge is free to mean suspension.
SUSPENDED = FAIL
ENTRY = 0
DEEPEST_CALL = 250_000


class Mode(Enum):
    """A procedure is compiled once for each way in which it is run."""

    CALLED = "called"  # from its start, with its variables in Python's locals
    RESUMED = "resumed"  # the same, from a frame
    ACTIVATED = "activated"  # from a frame, with its variables in a table
    STEPPED = "stepped"  # the same, as far as the next resumption point

    __hash__ = object.__hash__  # Enum's own is written in Python


class Resumable(NamedTuple):
    """`places` gives the function's first argument, and the number of pending values it expects."""

    function: Callable[..., Value]
    places: dict[int, tuple[int, int]]


class Frame:
    """A call in progress. Everything here is defined by the source text, not by the compiler.

    `place` is ENTRY, or minus the number of a resumption point, or the position in the source of
    a call's "(" or a loop's first word. `pending` has the operands already evaluated there.
    """

    __slots__ = ("definition", "mode", "place", "activation", "variables", "pending")

    def __init__(
        self,
        definition: Definition,
        mode: Mode,
        place: int,
        activation: Table | None,
        variables: list[Value],
        pending: list[Value],
    ) -> None:
        self.definition = definition
        self.mode = mode
        self.place = place
        self.activation = activation
        self.variables = variables
        self.pending = pending

    def resume(self, value: Value) -> Value:
        function, places = compiled(self.definition, self.mode)
        return function(places[self.place][0], self.activation, self.variables, self.pending, value)

    def named_values(self) -> dict[str, Value]:
        names = self.definition.outline.variables
        if self.activation is None:
            return dict(zip(names, self.variables, strict=True))
        return {name: self.activation.get(name) for name in names}


Compiler = Callable[[Definition, Mode], Any]
_compiler: Compiler


def use_compiler(compiler: Compiler) -> None:
    """Compiled code calls the kernel, so the kernel is given its compiler from outside."""
    global _compiler
    _compiler = compiler


def compiled(definition: Definition, mode: Mode) -> Any:
    """A function for CALLED, and otherwise a `Resumable`. It is compiled when first wanted."""
    found = definition.functions.get(mode)
    if found is None:
        found = definition.functions[mode] = _compiler(definition, mode)
    return found
