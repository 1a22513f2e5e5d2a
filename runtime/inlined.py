"""Putting the calls of inlined procedures back into the traceback of an error."""

from __future__ import annotations

from conicon.runtime.program import FunctionType, Routine, program
from conicon.runtime.values.base import Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, TracebackType

    # The procedure's name, the names of its parameters, and the file and line that it has reached.
    Place = tuple[str, tuple[str, ...], str, int]


def show_call(error: BaseException, place: Place, *parameters: Value) -> None:
    """Adds a call to the traceback, just after that of the routine which has caught the error."""
    catcher = error.__traceback__
    if catcher is not None and isinstance(error, Exception) and not isinstance(error, MemoryError):
        frame = _ended_call(place, parameters).tb_frame
        catcher.tb_next = type(catcher)(catcher.tb_next, frame, 0, place[3])


def _ended_call(place: Place, parameters: tuple[Value, ...]) -> TracebackType:
    """Only a call can make a frame, and an exception is what lets the frame outlast the call."""
    try:
        FunctionType(_stand_in(place), program.namespace)(LookupError, *parameters)
    except LookupError as ending:
        assert ending.__traceback__ is not None and ending.__traceback__.tb_next is not None
        return ending.__traceback__.tb_next
    raise AssertionError("a stand-in always raises")


def _raising(exception: type[Exception]) -> None:
    raise exception


def _stand_in(place: Place) -> CodeType:
    """Code that a report takes for the procedure's own."""
    title, names, file, _ = place
    key = f"{title} inlined{names}"
    program.routines[key] = Routine(title, "procedure", names, (), ())
    return _raising.__code__.replace(
        co_name=title,
        co_qualname=key,
        co_filename=file,
        co_varnames=("%exception", *names),
        co_argcount=1 + len(names),
        co_nlocals=1 + len(names),
    )
