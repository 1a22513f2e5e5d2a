"""Terminals. Their modes are put back however the program ends."""

from __future__ import annotations

import fcntl
import os
import sys
import termios
import time

from conicon.runtime.host.exits import at_exit, clean_up_on_signals, not_ending
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.baud_rates import special_rate, try_special_rate
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.job_control import Claim, catch_stops, is_controlling
from conicon.runtime.streams.jobs import Job, start_thread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.job_control import Modes

# The fields of `termios.tcgetattr`.
INPUT, OUTPUT, CONTROL, LOCAL, INPUT_SPEED, OUTPUT_SPEED, CHARACTERS = range(7)

# The flags that COOKED sets. RAW clears these, and those that would change or drop a byte.
_COOKING = {
    INPUT: termios.BRKINT | termios.ICRNL | termios.IXON,
    OUTPUT: termios.OPOST | termios.ONLCR,
    LOCAL: termios.ICANON | termios.ISIG | termios.IEXTEN | termios.ECHO,
}
_FILTERS = {
    INPUT: (
        termios.IGNBRK
        | termios.PARMRK
        | termios.INPCK
        | termios.ISTRIP
        | termios.INLCR
        | termios.IGNCR
        | termios.IXOFF
    ),
    OUTPUT: 0,
    LOCAL: termios.ECHONL,
}

MODE_NAMES = ("RAW", "COOKED", "ECHO", "NOECHO")

_DRAIN_POLL = 2 * MILLISECOND
_LONGEST_DRAIN_AT_EXIT = 2.0  # seconds
_CONTROLLING = -1

# By terminal. Each holds the descriptors that have made changes.
_claims: dict[int, Claim] = {}


class _ClaimWithRate(Claim):
    """Also puts back a baud rate that has no constant, which the modes do not hold."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor)
        self._found_rate = special_rate(descriptor)

    def release(self) -> None:
        super().release()
        if self._found_rate:
            try_special_rate(self.descriptor, self._found_rate)


class Terminal(Device):
    """A terminal opened by name. It drains before closing, since `close` blocks on a slow line."""

    __slots__ = ()

    def close(self) -> None:
        if self.output is not None and not self.output.has_waiting_writer():
            wait_until_sent(self)
        super().close()

    def close_descriptor(self) -> None:
        descriptor, restore_modes = self.descriptor, self.restore_modes

        def close_when_sent() -> None:
            while _is_sending(descriptor):
                time.sleep(_DRAIN_POLL / 1e9)
            if restore_modes is not None:
                restore_modes(descriptor)
            os.close(descriptor)

        if _is_sending(descriptor):
            start_thread(close_when_sent)
        else:
            close_when_sent()


def _is_sending(descriptor: int) -> bool:
    try:
        if any(fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4))):
            return True
        if sys.platform != "linux":
            return False
        # The system's queue is empty, but the last characters may still be in the transmitter.
        return not any(fcntl.ioctl(descriptor, termios.TIOCSERGETLSR, bytes(4)))
    except (OSError, ValueError):  # the line cannot tell, has gone, or has been closed
        return False


def wait_until_sent(device: Device) -> None:
    device.flush()
    while _is_sending(device.descriptor):
        kernel.sleep(_DRAIN_POLL)


def _identity(descriptor: int) -> int:
    """The same for every descriptor of a terminal, /dev/tty included."""
    return _CONTROLLING if is_controlling(descriptor) else os.fstat(descriptor).st_rdev


def _claim_of(descriptor: int) -> Claim | None:
    return next((claim for claim in _claims.values() if descriptor in claim.descriptors), None)


def _restore_all() -> None:
    deadline = time.monotonic() + _LONGEST_DRAIN_AT_EXIT
    while _claims:
        claim = _claims.popitem()[1]
        try:
            while _is_sending(claim.descriptor) and time.monotonic() < deadline:
                time.sleep(_DRAIN_POLL / 1e9)
        finally:
            claim.release()


def _restore_if_last(descriptor: int) -> None:
    with not_ending:
        for identity, claim in list(_claims.items()):
            if claim.descriptors == {descriptor}:
                _claims.pop(identity).release()
            else:
                claim.descriptors.discard(descriptor)


def modes_of(device: Device) -> Modes:
    with not_ending:
        claim = _claim_of(device.descriptor)
        return claim.modes() if claim else termios.tcgetattr(device.descriptor)


def set_modes(device: Device, modes: Modes) -> None:
    descriptor = device.descriptor
    if device.child is not None:  # the terminal is our own, and goes when the stream does
        termios.tcsetattr(descriptor, termios.TCSANOW, modes)
        return
    identity = _identity(descriptor)
    clean_up_on_signals()
    if identity == _CONTROLLING:
        catch_stops()
    with not_ending:
        at_exit(_restore_all)
        if identity not in _claims:
            _claims[identity] = _ClaimWithRate(descriptor)
        _claims[identity].descriptors.add(descriptor)
        device.restore_modes = _restore_if_last
        _claims[identity].change(modes)


def _put_back_own(device: Device, modes: Modes) -> None:
    try:
        set_modes(device, modes)
    except termios.error:  # its command has ended
        pass


def deliver_each_character(modes: Modes) -> None:
    modes[LOCAL] &= ~termios.ICANON
    modes[CHARACTERS][termios.VMIN] = 1
    modes[CHARACTERS][termios.VTIME] = 0


def change_mode(device: Device, setting: str) -> None:
    """`setting` is one of MODE_NAMES."""
    wait_until_sent(device)
    modes = modes_of(device)
    match setting:
        case "RAW":
            for field, flags in _COOKING.items():
                modes[field] &= ~(flags | _FILTERS[field])
            modes[CONTROL] &= ~(termios.CSIZE | termios.PARENB)
            modes[CONTROL] |= termios.CS8 | termios.CREAD
            deliver_each_character(modes)
        case "COOKED":
            for field, flags in _COOKING.items():
                modes[field] |= flags
        case "ECHO":
            modes[LOCAL] |= termios.ECHO
        case "NOECHO":
            modes[LOCAL] &= ~termios.ECHO
    set_modes(device, modes)


def send_break(device: Device) -> None:
    wait_until_sent(device)
    descriptor = os.dup(device.descriptor)  # the stream may be closed while the break lasts

    def hold_line() -> None:
        try:
            termios.tcsendbreak(descriptor, 0)
        finally:
            os.close(descriptor)

    Job(hold_line).result()


def end_of_file_character(device: Device) -> str:
    character: bytes = termios.tcgetattr(device.descriptor)[CHARACTERS][termios.VEOF]
    return character.decode("latin-1")


class single_keys:
    """A context in which each key is delivered as it is typed."""

    def __init__(self, device: Device, echo: bool) -> None:
        self._device = device
        self._echo = echo
        self._before: Modes | None = None

    def __enter__(self) -> None:
        try:
            self._before = modes_of(self._device)
        except (termios.error, ValueError):  # no terminal, or closed
            return
        modes = modes_of(self._device)
        deliver_each_character(modes)
        modes[LOCAL] = modes[LOCAL] & ~termios.ECHO | (termios.ECHO if self._echo else 0)
        set_modes(self._device, modes)

    def __exit__(self, *_: object) -> None:
        if self._before is not None and self._device.descriptor >= 0:
            with not_ending:
                if claim := _claim_of(self._device.descriptor):
                    claim.return_to(self._before)
                elif self._device.child is not None:
                    _put_back_own(self._device, self._before)
