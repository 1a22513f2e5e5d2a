"""Putting the calls of inlined procedures back into the traceback of an error."""

from __future__ import annotations

from conicon.runtime.program import FunctionType, Routine, program
from conicon.runtime.values.base import Value
from conicon.runtime.values.memo import Memo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import TracebackType

    from conicon.runtime.declare import Function

    # The procedure's name, the names of its parameters, and the file and line that it has reached.
    Place = tuple[str, tuple[str, ...], str, int]


def show_call(error: BaseException, place: Place, *parameters: Value) -> None:
    """Adds a call to the traceback, just after that of the routine which has caught the error."""
    catcher = error.__traceback__
    if catcher is not None and isinstance(error, Exception) and not isinstance(error, MemoryError):
        # Assigning to `tb_next` would walk the whole traceback, for each call of a deep recursion.
        entry = type(catcher)
        call = entry(catcher.tb_next, _ended_call(place, parameters).tb_frame, 0, place[3])
        error.__traceback__ = entry(call, catcher.tb_frame, catcher.tb_lasti, catcher.tb_lineno)


def _ended_call(place: Place, parameters: tuple[Value, ...]) -> TracebackType:
    """Only a call can make a frame, and an exception is what lets the frame outlast the call."""
    try:
        _stand_ins[place](LookupError, *parameters)
    except LookupError as ending:
        assert ending.__traceback__ is not None and ending.__traceback__.tb_next is not None
        return ending.__traceback__.tb_next
    raise AssertionError("a stand-in always raises")


def _raising(exception: type[Exception]) -> None:
    raise exception


def _stand_in(place: Place) -> Function:
    """A function that a report takes for the procedure's own."""
    title, names, file, _ = place
    key = f"{title} inlined{names}"
    program.routines[key] = Routine(title, "procedure", names, (), ())
    code = _raising.__code__.replace(
        co_name=title,
        co_qualname=key,
        co_filename=file,
        co_varnames=("%exception", *names),
        co_argcount=1 + len(names),
        co_nlocals=1 + len(names),
    )
    return FunctionType(code, program.namespace)


_stand_ins = Memo(_stand_in)
