"""Choosing how steps become a code object."""

import sys
from functools import cache
from types import CodeType

from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.emit.routines import linearise
from conicon.compiler.ir.graph import Routine
from conicon.runtime.cpython import IS_FREE_THREADED

# Bytecode changes with every version of CPython, and wrong bytecode crashes it. The list is here
# because `direct` may not even import on another Python.
KNOWN_BYTECODE = ((3, 11), (3, 12), (3, 13), (3, 14))


@cache
def can_emit_directly() -> bool:
    """Whether this Python's bytecode is one that we have tested, and `bytecode` is installed."""
    is_usual_build = (
        sys.implementation.name == "cpython"
        and sys.version_info[3] == "final"
        and not IS_FREE_THREADED
    )
    if not is_usual_build or sys.version_info[:2] not in KNOWN_BYTECODE:
        return False
    try:
        import bytecode  # noqa: F401
    except ImportError:
        return False
    return True


def code_for(routine: Routine, namespace: Namespace, fast: bool, portable: bool) -> CodeType:
    linear = linearise(routine, fast)
    if portable or not can_emit_directly():
        from conicon.compiler.emit.portable.functions import compile_function

        return compile_function(linear, namespace)

    from conicon.compiler.emit.direct.assembler import assemble

    return assemble(linear, namespace)
