"""How much the program has allocated, in units of one small node."""

from __future__ import annotations

import sys
from resource import RUSAGE_SELF, getrusage
from time import monotonic

from conicon.runtime.collector.loops import loops
from conicon.runtime.collector.nodes import BATCH, VALUES_PER_ALLOCATION, values_in
from conicon.runtime.cpython import ONE_HOLDER, getrefcount
from conicon.runtime.values.lists import List

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTES_PER_ALLOCATION = 256
_BYTES_PER_VALUE = _BYTES_PER_ALLOCATION // VALUES_PER_ALLOCATION
_BYTES_PER_NUMBER = 32
_BYTES_PER_EMPTY_STRING = 48
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024

_MOST_FILLING = 16
_HELD_BY_COLLECTOR = ONE_HOLDER + 1  # the registry and the meter
_SECONDS_TO_SETTLE = 0.05


def peak_bytes() -> int:
    return getrusage(RUSAGE_SELF).ru_maxrss * _PEAK_UNIT


def _bytes_in_an_element(node: Any) -> int:
    """What one of a long list's elements takes, if it is a number or string that only it holds.

    The sample is the last but one, since a variable is likely to hold the last as well.
    """
    items = getattr(node, "items", None) if type(node) is List else None
    if type(items) is not list or len(items) <= BATCH or getrefcount(items[-2]) > ONE_HOLDER:
        return 0
    if type(sample := items[-2]) is str:
        return _BYTES_PER_EMPTY_STRING + len(sample)
    return _BYTES_PER_NUMBER if type(sample) is int or type(sample) is float else 0


class Meter:
    """Measures allocation by the new nodes, and by the growth of the process's peak memory.

    Growth is needed because strings and numbers make no nodes. It is not enough by itself: reused
    memory would not count, so each round of garbage would reach a higher peak before it was
    collected.
    """

    def __init__(self) -> None:
        self._peak = peak_bytes()
        self.expects_large = False  # whether large structures have been made lately
        # Structures that may still be growing, with their sizes and when those last rose.
        self._filling: list[tuple[Any, int, float]] = []

    def read(self, nodes: list[Any]) -> tuple[int, int]:
        """Since the last reading: allocation in `nodes`, the new ones, and growth beyond that."""
        peak, self._peak = self._peak, peak_bytes()
        counted, large = loops.measure(nodes)
        counted += self._bytes_added() // _BYTES_PER_ALLOCATION
        self.expects_large = bool(large or self._filling)
        followed, now = large if len(nodes) > _MOST_FILLING else nodes, monotonic()
        for node in followed[-_MOST_FILLING:]:
            self._filling.append((node, size := values_in(node), now))
            counted += size * _bytes_in_an_element(node) // _BYTES_PER_ALLOCATION
        return counted, max(0, (self._peak - peak) // _BYTES_PER_ALLOCATION - counted)

    def _bytes_added(self) -> int:
        """A structure may be filled after it has left the nursery, so some are measured again."""
        now, added, filling = monotonic(), 0, []
        for entry in self._filling:
            is_in_use = getrefcount(entry[0]) > _HELD_BY_COLLECTOR
            node, before, since = entry
            size = values_in(node)
            added += max(0, size - before) * (_BYTES_PER_VALUE + _bytes_in_an_element(node))
            may_grow = size > before or now - since < _SECONDS_TO_SETTLE
            if is_in_use and size > BATCH and may_grow:
                filling.append((node, size, now if size > before else since))
        self._filling = filling[-_MOST_FILLING:]
        return added

    def release_nodes(self) -> None:
        """Stop measuring growing structures, since the meter's references keep them alive."""
        self._filling = []
