"""Reading the stack of a waiting process, without disturbing any frame but our own."""

from __future__ import annotations

import sys

from conicon.runtime.program import program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType
    from typing import Any

_IS_FUNCTION = 0x01  # CO_OPTIMIZED. The `f_locals` of a module or a class is its real namespace.
_OUR_MODULES = ("conicon.runtime.", "conicon.stdlib.")
_UNSHARED = 3  # references to a frame's copy of its locals: its own, one variable's and the call's


def local_values(greenlet: Any, most_frames: int) -> list[Any]:
    """What the innermost frames hold. Python's own frames, and any being debugged, are left out."""
    values: list[Any] = []
    frame = greenlet.gr_frame if greenlet else None
    while frame is not None and most_frames:
        if _is_ours(frame) and frame.f_trace is None:
            values += _values_in(frame)
        frame, most_frames = frame.f_back, most_frames - 1
    return values


def _is_ours(frame: FrameType) -> bool:
    if not frame.f_code.co_flags & _IS_FUNCTION:
        return False
    if frame.f_globals is program.namespace:
        return True
    module = dict.get(frame.f_globals, "__name__")
    return type(module) is str and module.startswith(_OUR_MODULES)


def _values_in(frame: FrameType) -> list[Any]:
    code, view = frame.f_code, frame.f_locals
    values = [view.get(name) for name in code.co_varnames if name not in code.co_cellvars]
    # Before Python 3.13 the view is a copy that the frame keeps, and it would keep the values
    # alive. It is emptied again, unless someone else is looking at it.
    if sys.version_info < (3, 13) and sys.getrefcount(view) <= _UNSHARED:
        for name in code.co_varnames + code.co_cellvars + code.co_freevars:
            view.pop(name, None)
    return values
