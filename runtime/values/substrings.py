"""A long part of a string that shares the characters of the whole.

With the C extension, it is a real `str` that does so. Otherwise it is a `Substring`.

A `Substring` is no Icon value. It lives only in the variables that `optimize/substrings.py` has
chosen, and reaches only the operations listed there, for which it behaves as a `str` does.
"""

from __future__ import annotations

from conicon.runtime.extensions import has_twin, twinned

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHEAP_TO_COPY = 1 << 14  # characters
_MOST_WASTE = 4  # a part keeps alive no more than this many times its own length


class Substring:
    __slots__ = ("base", "start", "stop")

    base: str
    start: int
    stop: int

    def text(self) -> str:
        """The characters as a string. Only the first call copies them."""
        self.base = text = self.base[self.start : self.stop]
        self.start, self.stop = 0, len(text)
        return text

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, index: int | slice) -> str:
        """An integer must be in range."""
        if isinstance(index, int):
            return self.base[index + (self.stop if index < 0 else self.start)]
        first, last, _ = index.indices(self.stop - self.start)
        return self.base[self.start + first : self.start + last]

    def __eq__(self, other: object) -> bool:
        return type(other) is str and len(other) == len(self) and self.startswith(other)

    def startswith(self, prefix: str, start: int = 0) -> bool:
        return self.base.startswith(prefix, self.start + start, self.stop)

    def find(self, wanted: str, start: int, stop: int) -> int:
        found = self.base.find(wanted, self.start + start, min(self.start + stop, self.stop))
        return found if found < 0 else found - self.start

    def __getattr__(self, name: str) -> Any:
        """Any other method of a string takes time in proportion to its length, as copying does."""
        return getattr(self.text(), name)


@has_twin
def shared_part(text: str, start: int, stop: int) -> str:
    """`text[start:stop]`, for indexes that are in range. Only the twin can avoid the copy."""
    return text[start:stop]


@has_twin
def suffix(text: str, start: int) -> str:
    return text[start:]


SHARES_PARTS = shared_part is not twinned["shared_part"]


def part_of(whole: Any, start: int, stop: int) -> str | Substring:
    """`whole[start:stop]`, of a string or a substring, for indexes that are in range."""
    base: str = whole
    if type(whole) is Substring:
        base, start, stop = whole.base, whole.start + start, whole.start + stop
    if stop - start <= CHEAP_TO_COPY or (stop - start) * _MOST_WASTE < len(base):
        return base[start:stop]
    if SHARES_PARTS:
        return shared_part(base, start, stop)
    part = Substring()
    part.base, part.start, part.stop = base, start, stop
    return part
