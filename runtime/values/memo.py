"""A cache of a function's results, in which a hit costs one subscript and no call."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Key = TypeVar("Key")
    Result = TypeVar("Result")


class Memo(dict["Key", "Result"]):
    """`memo[key]` is `compute(key)`. When it holds `limit` results, it forgets them all."""

    __slots__ = ("_compute", "_limit")

    def __init__(self, compute: Callable[[Key], Result], limit: int = 8192) -> None:
        self._compute = compute
        self._limit = limit

    def __missing__(self, key: Key) -> Result:
        if len(self) >= self._limit:
            self.clear()
        compute = self._compute
        result = self[key] = compute(key)
        return result
