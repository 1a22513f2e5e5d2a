"""Declaring fast paths.

A fast path handles the common cases of a runtime function, with its operands. It is never called:
`expander` evaluates what it can of it, given the operands' types and constants, and turns the rest
into instructions. `return SLOW` gives up, before any side effect, and calls the runtime function.
`return FAIL` fails. A primitive is a fast path with no runtime function behind it.

A fast path may use `if`, `with risking(…)`, `for` over variable arguments, assignment, and simple
expressions. It may name whatever its module imports with `from`, and end by returning the result
of another function of this package, which is expanded too.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeVar

from conicon.compiler.ir.graph import Function
from conicon.runtime.values.substrings import SHARES_PARTS

F = TypeVar("F", bound=Function)
T = TypeVar("T")

SLOW: Any = object()

# CPython compares integers of this size fastest, and they are well within a machine word.
SMALL = (1 << 30) - 1

# Whether a call of the runtime is likely to reach a C version. Code is right if it does not.
CALLS_REACH_C = SHARES_PARTS  # the extension that shares substrings has the C versions too


@dataclass(frozen=True, eq=False)
class FastPath:
    source: Function
    constants: dict[str, Any]  # for its keyword-only parameters


FAST_PATHS: dict[Function, FastPath] = {}
PURE: set[Function] = set()  # these neither fail, nor raise an error, nor change anything

FOUND_BY_NAME = "a dynamic call of `variable` may look for this cell"
HAS_DEADLINES = "a `within` may have to give this read back"
IN_REAL_TIME = "no single step may take long"
OFTEN_FAILS = "the program tests whether it fails, so an exception would cost too much"
UNPUSHED = "nothing is ever pushed on this list"


def fast_path(function: Function, **constants: Any) -> Callable[[F], F]:
    """Registers the fast path of `function`. `constants` fill its keyword-only parameters."""

    def register(source: F) -> F:
        FAST_PATHS[function] = FastPath(source, constants)
        return source

    return register


def primitive(source: F) -> F:
    return fast_path(source)(source)


def pure(function: F) -> F:
    PURE.add(function)
    return function


def is_primitive(function: Function) -> bool:
    return function in FAST_PATHS and FAST_PATHS[function].source is function


def can_fail(function: Function) -> bool:
    return "Fail" in function.__annotations__["return"]


def _only_in_fast_paths() -> Any:
    raise TypeError("a fast path is expanded, never called")


def known(operand: Any, *classes: type | None) -> bool:
    """Whether the operand is sure to be of one of the classes."""
    return bool(_only_in_fast_paths())


def may_be(operand: Any, *classes: type | None) -> bool:
    return bool(_only_in_fast_paths())


def constant(operand: Any) -> bool:
    return bool(_only_in_fast_paths())


def wanted() -> bool:
    """Whether anything uses the result."""
    return bool(_only_in_fast_paths())


def proved(fact: str) -> bool:
    """Whether type inference has found this true of the operation."""
    return bool(_only_in_fast_paths())


def or_fail(outcome: T) -> T:
    """In a `return`: the outcome may be FAIL."""
    result: T = _only_in_fast_paths()
    return result


def joined(*pieces: Any) -> str:
    """Strings and integers as one string."""
    return str(_only_in_fast_paths())


def risking(condition: bool = True) -> AbstractContextManager[None]:
    """Any exception in the block means SLOW. The handler costs nothing until one is raised."""
    manager: AbstractContextManager[None] = _only_in_fast_paths()
    return manager
