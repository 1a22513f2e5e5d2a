"""Baud rates for which `termios` has no constant."""

from __future__ import annotations

import fcntl
import sys
import termios

# Linux's `struct termios2`, as 32-bit words, and the request that reads it.
_TCGETS2 = 0x802C542A
_WORDS = 11
_CONTROL_FLAGS, _OUTPUT_RATE = 2, 10
_BOTHER = 0o010000  # in place of a constant: the rate is given as a number


def _termios2(descriptor: int) -> memoryview | None:
    if sys.platform != "linux":
        return None
    try:
        return memoryview(fcntl.ioctl(descriptor, _TCGETS2, bytes(4 * _WORDS))).cast("I")
    except OSError:
        return None


def actual_rate(descriptor: int) -> int | None:
    """The rate that the driver has chosen, if the system tells."""
    words = _termios2(descriptor)
    return None if words is None else words[_OUTPUT_RATE]


def special_rate(descriptor: int) -> int | None:
    """The line's rate, if it was not set by a constant."""
    words = _termios2(descriptor)
    if words is None or words[_CONTROL_FLAGS] & termios.CBAUD != _BOTHER:
        return None
    return words[_OUTPUT_RATE]


def try_special_rate(descriptor: int, baud: int) -> bool:
    from conicon.runtime.streams.pyserial_port import BorrowedPort

    try:
        BorrowedPort(descriptor).set_special_rate(baud)
    except (OSError, ValueError, OverflowError, NotImplementedError):
        return False
    return True
