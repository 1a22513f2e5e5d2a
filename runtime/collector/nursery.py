"""The size of the nursery, which follows the rate at which the program makes objects.

CPython counts objects and not bytes. At a fixed size, a program that slowly filled large cycles
would pile up hundreds of them. So the nursery holds what two milliseconds of processor time make.
"""

from __future__ import annotations

from time import process_time

from conicon.runtime.cpython import nursery_growth, resize_nursery

SMALLEST, LARGEST = 16, 1000  # objects
_SECONDS_TO_FILL = 0.002
_TOO_SOON_TO_TELL = _SECONDS_TO_FILL / 8


class NurserySizer:
    def __init__(self) -> None:
        self._since = process_time()
        self._made = 0

    def before_collection(self) -> None:
        self._made += nursery_growth()
        seconds = process_time() - self._since
        if seconds >= _TOO_SOON_TO_TELL:
            size = int(self._made * _SECONDS_TO_FILL / seconds)
            resize_nursery(max(SMALLEST, min(size, LARGEST)))
            self._since += seconds
            self._made = 0
