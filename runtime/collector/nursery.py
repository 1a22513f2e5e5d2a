"""The size of the nursery, which follows the rate at which the program makes objects.

CPython counts objects and not bytes. At a fixed size, a program that slowly filled large cycles
would pile up hundreds of them. So while dead cycles are being found, the nursery holds what two
milliseconds of processor time make. Otherwise it fills for longer, so that more objects die young.

It never holds more than is likely to leave 1,000 allocations, since none is paid for until it is
collected.
"""

from __future__ import annotations

from time import monotonic, process_time

from conicon.runtime.collector.loops import loops
from conicon.runtime.cpython import nursery_growth, nursery_objects, resize_nursery

SMALLEST, LARGEST = 16, 1000  # objects
_SECONDS_WITH_CYCLES, _SECONDS_WITHOUT = 0.002, 0.016  # to fill it
_SECONDS_TO_FORGET_CYCLES = 1.0
_MOST_ALLOCATIONS = 1000
_TOO_SOON_TO_TELL = _SECONDS_WITH_CYCLES / 8


class NurserySizer:
    def __init__(self) -> None:
        self._since = process_time()
        self._made = self._allocations = 0
        self._wary_until = 0.0
        self._waits_until = 0.0  # before which a light nursery need not be emptied

    def before_collection(self) -> None:
        self._made += nursery_growth()

    def after_collection(self, allocations: int, found_cycles: bool) -> None:
        now = monotonic()
        if found_cycles:
            self._wary_until = now + _SECONDS_TO_FORGET_CYCLES
        is_wary = now < self._wary_until
        self._waits_until = now if is_wary else now + _SECONDS_WITHOUT
        self._allocations += allocations
        seconds = process_time() - self._since
        if seconds >= _TOO_SOON_TO_TELL:
            to_fill = _SECONDS_WITH_CYCLES if is_wary else _SECONDS_WITHOUT
            fills = max(seconds / to_fill, self._allocations / _MOST_ALLOCATIONS)
            resize_nursery(max(SMALLEST, min(int(self._made / fills), LARGEST)))
            self._since += seconds
            self._made = self._allocations = 0

    def may_wait(self) -> bool:
        """Whether the nursery is so young and so light that emptying it can be put off."""
        if monotonic() >= self._waits_until:
            return False
        allocations, large = loops.measure(loops.nodes_among(nursery_objects()))
        return allocations < _MOST_ALLOCATIONS and not large
