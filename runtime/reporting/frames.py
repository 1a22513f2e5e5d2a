"""Python frames seen as activations of the user's procedures."""

from __future__ import annotations

from conicon.runtime.cpython import calls_in, code_of, current_frame, locals_of, waiting_frame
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
        code = code_of(self.frame)
        other_files = dict(program.routines[code.co_qualname].other_files)
        return from_system(other_files.get(self.line, code.co_filename))

    def values(self, names: tuple[str, ...]) -> list[Value]:
        stored = locals_of(self.frame)
        values = [stored.get(name) for name in names]
        return [value.value if type(value) is SharedLocal else value for value in values]

    def call(self) -> str:
        routine = self.routine
        return f"{routine.title}({','.join(map(brief, self.values(routine.parameters)))})"


def _activations(calls: Iterator[tuple[FrameType, int]]) -> Iterator[Activation]:
    """The function for a `within` is part of the call that it lies in."""
    place = None
    for frame, line in calls:
        routine, place = program.routines[code_of(frame).co_qualname], place or (frame, line)
        if routine.role != "within":
            yield Activation(place[0], routine, place[1])
            place = None


def current_activations() -> Iterator[Activation]:
    """The calls of the user's procedures, from the running one outwards."""
    if program.extension is not None:
        return _activations(program.extension.calls(None))
    return _activations(calls_in(program.namespace, current_frame()))


def waiting_activations(greenlet: object) -> Iterator[Activation]:
    """The same for a greenlet that waits. There are none if it is None, or has not started."""
    if program.extension is not None and greenlet:
        return _activations(program.extension.calls(greenlet))
    return _activations(calls_in(program.namespace, waiting_frame(greenlet)))
