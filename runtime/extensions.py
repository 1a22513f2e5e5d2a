"""The optional C extensions. Each has a faster twin of one Python class, which defines its work."""

from __future__ import annotations

import builtins
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Class = TypeVar("Class", bound=type)


def fastest(in_python: Class, extension: str) -> Class:
    """The class of the same name in `extension`, if that was built and may be used."""
    if os.environ.get("CONICON_PURE_PYTHON"):
        return in_python
    try:
        # An extension has no state, so the private runtimes of loaded modules all share it.
        module = builtins.__import__(extension, fromlist=[in_python.__name__])
    except ImportError:
        return in_python
    twin: Class = getattr(module, in_python.__name__)
    return twin
