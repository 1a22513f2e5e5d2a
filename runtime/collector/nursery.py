"""The size of the nursery, which follows the rate at which the program makes objects.

CPython counts objects and not bytes. At a fixed size, a program that slowly filled large cycles
would pile up hundreds of them. So the nursery holds what four milliseconds of processor time make,
and no more than is likely to leave 1,000 allocations, since none is paid for until it is collected.
"""

from __future__ import annotations

from time import process_time

from conicon.runtime.cpython import nursery_growth, resize_nursery

SMALLEST, LARGEST = 16, 1000  # objects
SECONDS_TO_FILL = 0.004
_MOST_ALLOCATIONS = 1000
_TOO_SOON_TO_TELL = SECONDS_TO_FILL / 16


class NurserySizer:
    def __init__(self) -> None:
        self._since = process_time()
        self._made = self._allocations = 0

    def before_collection(self) -> None:
        self._made += nursery_growth()

    def after_collection(self, allocations: int) -> None:
        self._allocations += allocations
        seconds = process_time() - self._since
        if seconds >= _TOO_SOON_TO_TELL:
            fills = max(seconds / SECONDS_TO_FILL, self._allocations / _MOST_ALLOCATIONS)
            resize_nursery(max(SMALLEST, min(int(self._made / fills), LARGEST)))
            self._since += seconds
            self._made = self._allocations = 0
