"""Putting the calls of inlined procedures back into the traceback of an error."""

from __future__ import annotations

from conicon.runtime.cpython import add_made_up_call, code_for_made_up_call, function_of
from conicon.runtime.program import Routine, program
from conicon.runtime.values.base import Value
from conicon.runtime.values.memo import Memo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.declare import Function

    # The procedure's name, the names of its parameters, and the file and line that it has reached.
    Place = tuple[str, tuple[str, ...], str, int]


def show_call(error: BaseException, place: Place, *parameters: Value) -> None:
    """Adds a call to the traceback, just after that of the routine which has caught the error."""
    if error.__traceback__ and isinstance(error, Exception) and not isinstance(error, MemoryError):
        add_made_up_call(error, _stand_ins[place], parameters, place[3])


def _stand_in(place: Place) -> Function:
    """A function that a report takes for the procedure's own."""
    title, names, file, _ = place
    key = f"{title} inlined{names}"
    program.routines[key] = Routine(title, "procedure", names, (), ())
    return function_of(code_for_made_up_call(title, key, file, names), program.namespace)


_stand_ins = Memo(_stand_in)
