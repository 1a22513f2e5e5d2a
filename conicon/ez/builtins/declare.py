"""Declaring a built-in, in one line beside its code."""

from collections.abc import Callable
from inspect import CO_VARARGS
from typing import TypeVar

from conicon.ez.syntax.grammar import MOST_ARGUMENTS
from conicon.ez.values.base import Value
from conicon.ez.values.procedures import LITERALS, Builtin

F = TypeVar("F", bound=Callable[..., Value])

# The first entries of a new workspace's root.
INITIAL: dict[str, Value] = {}


def constant(name: str, value: Value) -> None:
    INITIAL[name] = LITERALS[name] = value


def literal_only(function: F) -> F:
    """It takes no name from the user. A workspace refers to it by name, so never rename one."""
    name, code = function.__name__.removesuffix("_"), function.__code__
    function.__defaults__ = (None,) * code.co_argcount
    arity = MOST_ARGUMENTS if code.co_flags & CO_VARARGS else code.co_argcount
    LITERALS[name] = Builtin(name, function, arity)
    return function


def builtin(function: F) -> F:
    """An argument that is left out is None."""
    name = literal_only(function).__name__.removesuffix("_")
    INITIAL[name] = LITERALS[name]
    return function
