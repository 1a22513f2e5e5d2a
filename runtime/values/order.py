"""Icon's order over all values, and sorting by it."""

from __future__ import annotations

from conicon.runtime.cpython import bisect_left, bisect_right
from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.base import Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    Pieces = list[list[Any]]

_RANKS: dict[type, int] = {type(None): 0, int: 1, float: 2, str: 3}
_PLAIN = {int, float, str}  # Python orders the values of any one of these as Icon does
_SORTING_COST = 4  # of a value, beside that of copying it
_RUN = PIECE // _SORTING_COST


def sort_key(value: Any) -> tuple[int, Any]:
    rank = _RANKS.get(type(value))
    return (value.sort_rank, value.sort_key()) if rank is None else (rank, value)


def is_short_sort(length: int) -> bool:
    return length <= pacing.most // _SORTING_COST


def sorted_by_value(
    pieces: Iterable[list[Any]], part: Callable[[Any], Value] | None = None
) -> Pieces:
    """In Icon's order of the items, or of one part of each."""
    gathered = []
    types: set[type] = set()
    for piece in pieces:
        gathered.append(piece)
        types.update(map(type, map(part, piece) if part else piece))
    if len(types) == 1 and types <= _PLAIN:
        return sorted_by_key(gathered, part)
    return sorted_by_key(gathered, (lambda item: sort_key(part(item))) if part else sort_key)


def sorted_by_key(pieces: Pieces, key: Any) -> Pieces:
    """A stable sort. A long one merges short runs, and pauses between any two."""
    if len(pieces) == 1 and is_short_sort(len(pieces[0])):
        pieces[0].sort(key=key)
        return pieces
    runs = []
    pieces.reverse()
    while pieces:
        piece = pieces.pop()
        for start in range(0, len(piece), _RUN):
            runs.append([sorted(piece[start : start + _RUN], key=key)])
            pacing.pause()
    while len(runs) > 1:
        pairs = zip(runs[::2], [*runs[1::2], []], strict=False)
        runs = [[*_merged(left, right, key)] for left, right in pairs]
    return runs[0] if runs else []


def _merged(left: Pieces, right: Pieces, key: Any) -> Iterator[list[Any]]:
    """Merge two sorted runs. It empties them as it goes, so nothing large is freed at once."""
    left.reverse()
    right.reverse()
    while left and right:
        a, b = left.pop(), right.pop()
        last_a, last_b = (key(a[-1]), key(b[-1])) if key else (a[-1], b[-1])
        if last_a <= last_b:
            taken = bisect_left(b, last_a, key=key)
            right.append(b[taken:])
            b = b[:taken]
        else:
            taken = bisect_right(a, last_b, key=key)
            left.append(a[taken:])
            a = a[:taken]
        merged = sorted(a + b, key=key)
        yield from (merged[start : start + _RUN * 2] for start in range(0, len(merged), _RUN * 2))
        pacing.pause()
    rest = left or right
    while rest:
        yield rest.pop()
