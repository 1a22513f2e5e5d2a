"""Python frames seen as activations of the user's procedures."""

from __future__ import annotations

import sys

from conicon.runtime.program import Routine, program
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.image import brief
from conicon.runtime.values.variables import SharedLocal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from types import FrameType

    from conicon.runtime.values.base import Value


class Activation:
    def __init__(self, frame: FrameType, routine: Routine, line: int) -> None:
        self.frame = frame
        self.routine = routine
        self.line = line

    @property
    def file(self) -> str:
        return from_system(self.frame.f_code.co_filename)

    def values(self, names: tuple[str, ...]) -> list[Value]:
        stored = self.frame.f_locals
        values = [stored.get(name) for name in names]
        return [value.value if type(value) is SharedLocal else value for value in values]

    def call(self) -> str:
        routine = self.routine
        return f"{routine.title}({','.join(map(brief, self.values(routine.parameters)))})"


def activations(frame: FrameType | None) -> Iterator[Activation]:
    """From `frame` outwards."""
    while frame is not None:
        routine = program.routine_of(frame)
        if routine is not None:
            yield Activation(frame, routine, frame.f_lineno)
        frame = frame.f_back


def current_activations() -> Iterator[Activation]:
    return activations(sys._getframe())
