"""What all values share.

&null, integers, reals and strings are Python's `None`, `int`, `float` and `str`. A string's
characters are bytes, held as Latin-1. Every other value is an `Entity`.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from types import EllipsisType as Fail
    from typing import Any, Final, Self, TypeAlias
else:
    Fail = type(...)

__all__ = [
    "FAIL",
    "Entity",
    "External",
    "Fail",
    "Integer",
    "Members",
    "Number",
    "Numeric",
    "Pattern",
    "Reference",
    "Sought",
    "StandIn",
    "Text",
    "Value",
]

Value: TypeAlias = object
Reference: TypeAlias = object  # a value, or a variable that holds one
Number: TypeAlias = int | float
Integer: TypeAlias = int  # of any size, where a parameter of `int` must fit a machine word

# Any value may be passed, but it is an error unless it converts to a number, a string or a cset.
Numeric: TypeAlias = object
Text: TypeAlias = object
Members: TypeAlias = object
Sought: TypeAlias = object  # the same as Text, but it may also be a pattern

# Returned in place of a result. Ellipsis is no Icon value, and bytecode loads it as a constant.
FAIL: Final = ...


def malfunction() -> None:
    """Called where the compiler proved that control never comes."""
    raise IconError(500, detail="this is a fault in conicon; -O0 may avoid it")


class Entity:
    """A value that Python has no type for."""

    __slots__ = ()

    type_name = ""
    sort_rank = 12  # the place of the type in Icon's sorting order
    expected_error = 123

    @classmethod
    def expect(cls, value: Value) -> Self:
        if isinstance(value, cls):
            return value
        raise IconError(cls.expected_error, value)

    def serial_number(self) -> int | Fail:
        return FAIL

    def image(self) -> str:
        return f"{self.type_name}_{self.serial_number()}({self.size()})"

    def sort_key(self) -> object:
        """Orders values of this type."""
        return self.serial_number()

    def size(self) -> int:
        raise IconError(112, self)

    def elements(self) -> Iterator[Value]:
        """The results of `!self`."""
        raise IconError(116, self)

    def copy(self) -> Value:
        return self


class External(Entity):
    """A value that carries out its own operations: see `python.foreign`."""

    __slots__ = ()

    def member(self, name: str) -> Value:
        raise NotImplementedError

    def set_member(self, name: str, value: Value) -> None:
        raise NotImplementedError

    def item(self, index: Value) -> Value | Fail:
        raise NotImplementedError

    def item_variable(self, index: Value) -> Reference:
        raise NotImplementedError

    def call(self, *arguments: Value) -> Value | Fail:
        raise NotImplementedError

    def as_stream(self) -> Any:
        raise NotImplementedError


class Pattern(Entity):
    """A regular expression: see `patterns.compiled`, which most programs need not import."""

    __slots__ = ()

    type_name = "pattern"
    sort_rank = 15


class StandIn:
    """Takes the place of the contents of a list or a table while the collector watches them."""

    __slots__ = ("contents",)

    contents: Any

    def touch(self) -> Any:
        """The real contents, for use."""
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        return getattr(self.touch(), name)

    def __len__(self) -> int:
        return len(self.touch())

    def __iter__(self) -> Any:
        return iter(self.touch())

    def __contains__(self, key: object) -> bool:
        return key in self.touch()

    def __getitem__(self, key: object) -> Any:
        return self.touch()[key]

    def __setitem__(self, key: object, value: object) -> None:
        self.touch()[key] = value

    def __delitem__(self, key: object) -> None:
        del self.touch()[key]
