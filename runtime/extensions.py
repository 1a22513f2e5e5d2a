"""The optional C extensions. They do the work of Python code, which defines that work, faster.

A *twin* replaces a function or a class wherever that is used. It knows no runtime, so the private
runtimes of loaded modules all share it.

A *C version* is one of the operations in the library of native code. Compiled code calls it in
place of a function of the runtime, and it leaves to that function whatever it does not handle.
"""

from __future__ import annotations

import builtins
import os

from conicon.runtime.native import name_in_c

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Function = Callable[..., Any]
    Definition = TypeVar("Definition", bound=Function)

_OPERATIONS = "conicon.runtime.values.c_operations"

twinned: dict[str, Function] = {}  # the Python versions, by name


def _built(extension: str) -> Any:
    """The module, or None if it was not built or may not be used."""
    if os.environ.get("CONICON_PURE_PYTHON"):
        return None
    try:
        return builtins.__import__(extension, fromlist=["__name__"])  # never a private import
    except ImportError:
        return None


_operations = _built(_OPERATIONS)


def fastest(in_python: Definition, extension: str) -> Definition:
    """The class or function of the same name in `extension`, if that was built and may be used."""
    # In a checkout, the extension may have been built before the function had a twin.
    twin: Definition = getattr(_built(extension), in_python.__name__, in_python)
    return twin


def has_twin(function: Definition) -> Definition:
    """Marks a function that `values/c_operations.c` has too. The two give the same results."""
    twinned[function.__name__] = function
    twin: Definition = getattr(_operations, function.__name__, function)
    return twin


class _CVersions:
    """`values/c_versions.c` keeps a runtime's classes in C variables.

    So each runtime needs a copy of that code to itself, which is free again once the runtime is.
    """

    def __init__(self) -> None:
        self.library: Any = None
        self._is_used = False

    def choose(self, is_used: bool, in_real_time: bool) -> None:
        """Says whether what is loaded next calls C versions this way. Native code has its own."""
        if is_used and self.library is None and hasattr(_operations, "bind"):
            self.library = _bound_library()
        self._is_used = is_used and self.library is not None
        if self._is_used:
            self.library.set_pace(in_real_time)

    def before(self, function: Function, entry: Function | None = None) -> Function:
        """What tries the C version of `function`, if it has one, and then `entry` or itself."""
        fallback = entry or function
        return self.library.version(name_in_c(function), fallback) if self._is_used else fallback


c_versions = _CVersions()


def _bound_library() -> Any:
    """None if every copy is in use and the system refuses another."""
    for copy in (_operations, *_operations.copies):
        if library := copy.bind(__import__):  # a loaded module's is private, as its runtime is
            return library
    from conicon.runtime.errors import CannotLoad
    from conicon.runtime.native import loading

    try:
        with open(_operations.__file__, "rb") as file:
            copy = loading.load(file.read())
    except (OSError, CannotLoad):
        return None
    library = copy.bind(__import__)
    _operations.copies.append(copy)
    return library
