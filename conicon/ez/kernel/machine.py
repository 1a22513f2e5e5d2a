"""The state that compiled code shares with the scheduler."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from conicon.ez.values import convert
from conicon.ez.values.base import Value
from conicon.ez.values.procedures import Definition, Procedure
from conicon.ez.values.tables import Table
from conicon.runtime.values.base import FAIL

if TYPE_CHECKING:
    from conicon.ez.kernel.process import Process
    from conicon.ez.kernel.scheduler import Scheduler

# EZ's own failure is None, which leaves the IR's failure edge free for this.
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


Request = Callable[["Process"], Value]


class Machine:
    __slots__ = (
        "attention",
        "expired",
        "fresh",
        "due",
        "nesting",
        "unwound",
        "request",
        "revised",
        "process",
        "scheduler",
    )

    process: Process
    scheduler: Scheduler

    def __init__(self) -> None:
        self.attention = False  # compiled code suspends at its next loop or entry
        self.expired = False  # the running process has had its turn
        self.fresh = False  # its turn began since the last tick
        self.due = False  # the world outside needs looking at
        self.nesting = 0  # of calls that use the C stack
        self.unwound: list[Frame] = []  # innermost first
        self.request: Request | None = None
        self.revised: set[Procedure] = set()  # since the last checkpoint

    def tick(self, *_: object) -> None:
        self.due = True
        if self.fresh:
            self.fresh = False
        else:
            self.end_turn()

    def end_turn(self) -> None:
        self.expired = self.attention = True


machine = Machine()


def compiled(definition: Definition, mode: Mode) -> Any:
    """A function for CALLED, and otherwise a `Resumable`."""
    found = definition.functions.get(mode)
    if found is None:
        from conicon.ez.compiler.functions import function_for

        found = definition.functions[mode] = function_for(definition, mode)
    return found


def ask(request: Request) -> Value:
    """Has the scheduler run `request` once every call is a frame. It gives the result."""
    machine.request = request
    return SUSPENDED


def enter(frame: Frame) -> Value:
    """Has the scheduler make a call."""
    machine.unwound.append(frame)
    return SUSPENDED


def save_frame(
    definition: Value,
    mode: Value,
    place: Value,
    activation: Value,
    variables: Value,
    pending: Value,
) -> None:
    machine.unwound.append(Frame(definition, mode, place, activation, variables, pending))


def get_root() -> Value:
    return machine.process.root


def set_root(root: Value) -> None:
    machine.process.root = convert.table(root)
