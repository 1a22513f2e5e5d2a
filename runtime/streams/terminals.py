"""Terminal modes, which are put back however the program ends."""

from __future__ import annotations

import os
import termios
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from conicon.runtime.exits import at_exit
from conicon.runtime.streams.device import Device

_LOCAL_FLAGS, _SPECIAL_CHARACTERS = 3, 6

_original_modes: dict[int, list[Any]] = {}


def _restore_all() -> None:
    for descriptor, modes in reversed(_original_modes.items()):
        with suppress(termios.error):
            termios.tcsetattr(descriptor, termios.TCSANOW, modes)


at_exit(_restore_all)


@contextmanager
def single_keys(device: Device, echo: bool) -> Iterator[None]:
    """Deliver each key as it is typed."""
    descriptor = device.descriptor
    if descriptor < 0 or not os.isatty(descriptor):
        yield
        return
    before, modes = termios.tcgetattr(descriptor), termios.tcgetattr(descriptor)
    _original_modes.setdefault(descriptor, before)
    modes[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO)
    modes[_LOCAL_FLAGS] |= termios.ECHO if echo else 0
    modes[_SPECIAL_CHARACTERS][termios.VMIN] = 1
    modes[_SPECIAL_CHARACTERS][termios.VTIME] = 0
    termios.tcsetattr(descriptor, termios.TCSANOW, modes)
    try:
        yield
    finally:
        termios.tcsetattr(descriptor, termios.TCSANOW, before)
