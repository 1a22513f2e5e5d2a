"""Puts C methods in place of those that every switch goes through, if `c_switching.c` was built."""

from __future__ import annotations

from conicon.runtime.extensions import fastest
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import Kernel

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


def methods_in_c(kind: type) -> dict[str, object]:
    """Those that a class has, by name. The twin also learns where the class has its slots."""
    return {}


def accelerate(*kinds: type) -> None:
    """Does this for the kernel's classes too. A method's Python version stays, as `python_NAME`."""
    find_methods = fastest(methods_in_c, "conicon.runtime.kernel.c_switching")
    for kind in Process, WaitQueue, Kernel, Lock, *kinds:
        for name, method in find_methods(kind).items():
            if not hasattr(kind, f"python_{name}"):
                setattr(kind, f"python_{name}", getattr(kind, name))
                setattr(kind, name, method)
