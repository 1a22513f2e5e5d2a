"""Calling Python."""

from __future__ import annotations

import os
import sys

from conicon.runtime.cpython import get_ident, run_exit_functions
from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.host.exits import at_exit
from conicon.runtime.program import EMBEDDED, program
from conicon.runtime.python.callbacks import invoker
from conicon.runtime.python.foreign import (
    Keywords,
    PythonObject,
    attempt_in_order,
    decode,
    to_python,
)
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.lists import List


@builtin(effects=BLOCKS)
def pyimport(name: str) -> Value:
    """The Python module with a name."""
    from importlib import import_module

    if not invoker.thread and EMBEDDED not in program.features:
        _stand_in_for_python()
    return PythonObject(attempt_in_order(import_module, decode(name)))


def _stand_in_for_python() -> None:
    """Do for modules what `python` does when it runs a script."""
    invoker.thread = get_ident()
    sys.path.append(os.path.dirname(os.path.abspath(os.fsdecode(program.name.encode("latin-1")))))
    at_exit(lambda: attempt_in_order(run_exit_functions))


@builtin()
def pykw(*pairs: Value) -> Value:
    """Keyword arguments for a call of Python, from names and values in turn."""
    if len(pairs) % 2:
        raise IconError(205, pairs[-1], detail="this keyword has no value")
    names = (decode(to_string(name)) for name in pairs[::2])
    return PythonObject(Keywords(zip(names, map(to_python, pairs[1::2]), strict=True)))


@builtin()
def pybytes(s: str) -> Value:
    """s as Python's bytes, where it would otherwise cross as text."""
    return PythonObject(s.encode("latin-1"))


@builtin(only=CONICON)
def pytuple(items: List) -> Value:
    """A list as Python's tuple, where it would otherwise cross as a list."""
    return PythonObject(tuple(to_python(items)))
