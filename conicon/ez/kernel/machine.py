"""The state that compiled code shares with the scheduler."""

from __future__ import annotations

from collections.abc import Callable

from conicon.ez.kernel.frames import SUSPENDED, Frame
from conicon.ez.kernel.process import Process
from conicon.ez.values import convert
from conicon.ez.values.base import Value
from conicon.ez.values.procedures import Procedure

Request = Callable[[Process], Value]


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
    )

    process: Process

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


def ask(request: Request) -> Value:
    """Suspends the process. The scheduler then runs `request`, whose result is that of the call."""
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
