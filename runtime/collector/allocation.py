"""How much the program has allocated, in units of one small node."""

from __future__ import annotations

import sys
from resource import RUSAGE_SELF, getrusage
from time import monotonic

from conicon.runtime.kernel.process import Process
from conicon.runtime.values.lists import List
from conicon.runtime.values.tables import Keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTES_PER_ALLOCATION = 256
_VALUES_PER_ALLOCATION = 32
_VALUES_PER_ENTRY = 4  # with its hash, and empty slots
ALLOCATIONS_PER_PROCESS = 32  # for its stack
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024

_LARGE = 256  # values
_MOST_FILLING = 16
_SECONDS_TO_SETTLE = 0.05


def peak_bytes() -> int:
    return getrusage(RUSAGE_SELF).ru_maxrss * _PEAK_UNIT


def _values_in(node: Any) -> int:
    """A node may be only half made, since CPython can collect the nursery at any allocation."""
    if type(node) is List:
        return len(getattr(node, "items", None) or ())
    if isinstance(node, Keyed):
        return _VALUES_PER_ENTRY * len(getattr(node, "entries", None) or ())
    return 0


def size_of(nodes: list[Any]) -> int:
    """In units of allocation. None of the nodes may be behind a barrier."""
    return len(nodes) + sum(map(_values_in, nodes)) // _VALUES_PER_ALLOCATION


class Meter:
    """Measures allocation by the new nodes, and by the growth of the process's peak memory.

    Growth is needed because strings and numbers make no nodes. It is not enough by itself: reused
    memory would not count, so each round of garbage would reach a higher peak before it was
    collected.
    """

    def __init__(self) -> None:
        self._peak = peak_bytes()
        # Structures that may still be growing, with their sizes and when those last rose.
        self._filling: list[tuple[Any, int, float]] = []

    def read(self, nodes: list[Any]) -> tuple[int, int]:
        """Since the last reading: allocation in `nodes`, the new ones, and growth beyond that."""
        peak, self._peak = self._peak, peak_bytes()
        kinds = [*map(type, nodes)]
        counted = len(nodes) + kinds.count(Process) * ALLOCATIONS_PER_PROCESS
        counted += self._new_values(nodes) // _VALUES_PER_ALLOCATION
        return counted, max(0, (self._peak - peak) // _BYTES_PER_ALLOCATION - counted)

    def _new_values(self, nodes: list[Any]) -> int:
        """A structure may be filled after it has left the nursery, so some are measured again."""
        now, added, filling = monotonic(), 0, []
        for node, before, since in self._filling:
            size = _values_in(node)
            added += max(0, size - before)
            if size > _LARGE and (size > before or now - since < _SECONDS_TO_SETTLE):
                filling.append((node, size, now if size > before else since))
        sizes = [*map(_values_in, nodes)]
        least = _LARGE if len(nodes) > _MOST_FILLING else -1
        new = [(node, size, now) for node, size in zip(nodes, sizes, strict=True) if size > least]
        self._filling = filling[-_MOST_FILLING:] + new[-_MOST_FILLING:]
        return added + sum(sizes)

    def release_nodes(self) -> None:
        """Stop measuring growing structures, since the meter's references keep them alive."""
        self._filling = []
