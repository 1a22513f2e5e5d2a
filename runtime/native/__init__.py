"""What a native program runs on: the loader of its extension, and the C library in `library/`."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.declare import Function


def name_in_c(function: Function) -> str:
    """The name that its C version has, if there is one."""
    return f"{function.__module__.rpartition('.')[2]}_{function.__name__}"
