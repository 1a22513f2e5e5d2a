"""Quick entries to built-ins of up to three parameters, for arguments of any type.

Each is unrolled, because a loop over the parameters would cost more than most built-ins do. If a
conversion fails, the general entry repeats it, so that a traceback can show the arguments.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Function = Callable[..., Any]

    # The class that needs no conversion, and the conversion of any other, if there is one.
    Check = tuple[type | None, Function | None]


def unrolled(function: Function, checks: list[Check], general: Function) -> Function:
    """An entry that does the same as `general`, which takes a check for each parameter."""
    match checks:
        case [a]:
            return _with_one(function, general, *a)
        case [a, b]:
            return _with_two(function, general, *a, *b)
        case [a, b, c]:
            return _with_three(function, general, *a, *b, *c)
    return general


def _with_one(function: Function, general: Function, a_class: Any, to_a: Any) -> Function:
    def entry(a: Any = None, *ignored: Any) -> Any:
        try:
            x = a if type(a) is a_class or to_a is None else to_a(a)
        except IconError:
            return general(a)
        return function(x)

    return entry


def _with_two(
    function: Function, general: Function, a_class: Any, to_a: Any, b_class: Any, to_b: Any
) -> Function:
    def entry(a: Any = None, b: Any = None, *ignored: Any) -> Any:
        try:
            x = a if type(a) is a_class or to_a is None else to_a(a)
            y = b if type(b) is b_class or to_b is None else to_b(b)
        except IconError:
            return general(a, b)
        return function(x, y)

    return entry


def _with_three(function: Function, general: Function, *checks: Any) -> Function:
    a_class, to_a, b_class, to_b, c_class, to_c = checks

    def entry(a: Any = None, b: Any = None, c: Any = None, *ignored: Any) -> Any:
        try:
            x = a if type(a) is a_class or to_a is None else to_a(a)
            y = b if type(b) is b_class or to_b is None else to_b(b)
            z = c if type(c) is c_class or to_c is None else to_c(c)
        except IconError:
            return general(a, b, c)
        return function(x, y, z)

    return entry
