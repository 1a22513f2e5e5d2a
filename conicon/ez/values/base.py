"""What the other modules of values share."""

from __future__ import annotations

from itertools import count
from typing import Any, ClassVar, TypeAlias

Value: TypeAlias = Any

_NO_CULPRIT = object()


class EzError(Exception):
    """A run-time error in the user's program."""

    def __init__(self, message: str, culprit: Value = _NO_CULPRIT, detail: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.culprits = () if culprit is _NO_CULPRIT else (culprit,)
        self.detail = detail


class Unique:
    """Something with an identity. Its serial number orders it, and names it in the workspace."""

    __slots__ = ("serial", "__weakref__")

    serials: ClassVar[count[int]] = count(1)
    serial: int  # 0 until it is needed

    def number(self) -> int:
        if not self.serial:
            self.serial = next(Unique.serials)
        return self.serial
