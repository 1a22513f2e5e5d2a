"""The optional C extensions. They have faster twins of Python code, which defines their work."""

from __future__ import annotations

import builtins
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Definition = TypeVar("Definition", bound=Callable[..., Any])

twinned: dict[str, Callable[..., Any]] = {}  # the Python versions, by name


def fastest(in_python: Definition, extension: str) -> Definition:
    """The class or function of the same name in `extension`, if that was built and may be used."""
    if os.environ.get("CONICON_PURE_PYTHON"):
        return in_python
    try:
        # An extension knows no runtime, so the private ones of loaded modules all share it.
        module = builtins.__import__(extension, fromlist=[in_python.__name__])
    except ImportError:
        return in_python
    # In a checkout, the extension may have been built before the function had a twin.
    twin: Definition = getattr(module, in_python.__name__, in_python)
    return twin


def has_twin(function: Definition) -> Definition:
    """Marks a function that `values/c_operations.c` has too. The two give the same results."""
    twinned[function.__name__] = function
    return fastest(function, "conicon.runtime.values.c_operations")
