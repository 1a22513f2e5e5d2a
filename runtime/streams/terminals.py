"""Terminals and serial lines. Their modes are put back however the program ends."""

from __future__ import annotations

import fcntl
import os
import termios
import time

from conicon.runtime.errors import IconError
from conicon.runtime.host.exits import at_exit, clean_up_on_signals, not_ending
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.job_control import Claim, catch_stops, is_controlling
from conicon.runtime.streams.jobs import Job, start_thread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.job_control import Modes

_INPUT, _OUTPUT, _CONTROL, _LOCAL, _INPUT_SPEED, _OUTPUT_SPEED, _CHARACTERS = range(7)

# The flags that COOKED sets. RAW clears these, and those that would change or drop a byte.
_COOKING = {
    _INPUT: termios.BRKINT | termios.ICRNL | termios.IXON,
    _OUTPUT: termios.OPOST | termios.ONLCR,
    _LOCAL: termios.ICANON | termios.ISIG | termios.IEXTEN | termios.ECHO,
}
_FILTERS = {
    _INPUT: (
        termios.IGNBRK
        | termios.PARMRK
        | termios.INPCK
        | termios.ISTRIP
        | termios.INLCR
        | termios.IGNCR
        | termios.IXOFF
    ),
    _OUTPUT: 0,
    _LOCAL: termios.ECHONL,
}

MODE_NAMES = ("RAW", "COOKED", "ECHO", "NOECHO")

_DRAIN_POLL = 2 * MILLISECOND
_LONGEST_DRAIN_AT_EXIT = 2.0  # seconds
_CONTROLLING = -1

# By terminal. Each holds the descriptors that have made changes.
_claims: dict[int, Claim] = {}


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
        return any(fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)))
    except (OSError, ValueError):  # the line has gone, or another process has closed the stream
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


def _modes(device: Device) -> Modes:
    with not_ending:
        claim = _claim_of(device.descriptor)
        return claim.modes() if claim else termios.tcgetattr(device.descriptor)


def _set_modes(device: Device, modes: Modes) -> None:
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
            _claims[identity] = Claim(descriptor)
        _claims[identity].descriptors.add(descriptor)
        device.restore_modes = _restore_if_last
        _claims[identity].change(modes)


def _put_back_own(device: Device, modes: Modes) -> None:
    try:
        _set_modes(device, modes)
    except termios.error:  # its command has ended
        pass


def _deliver_each_character(modes: Modes) -> None:
    modes[_LOCAL] &= ~termios.ICANON
    modes[_CHARACTERS][termios.VMIN] = 1
    modes[_CHARACTERS][termios.VTIME] = 0


def speed_code(baud: int) -> int:
    code: int | None = getattr(termios, f"B{baud}", None)
    if code is None:
        raise IconError(205, baud, detail="this system has no such baud rate")
    return code


def change_mode(device: Device, setting: str | int) -> None:
    """`setting` is one of MODE_NAMES, or a `speed_code`."""
    wait_until_sent(device)
    modes = _modes(device)
    match setting:
        case "RAW":
            for field, flags in _COOKING.items():
                modes[field] &= ~(flags | _FILTERS[field])
            modes[_CONTROL] &= ~(termios.CSIZE | termios.PARENB)
            modes[_CONTROL] |= termios.CS8 | termios.CREAD
            _deliver_each_character(modes)
        case "COOKED":
            for field, flags in _COOKING.items():
                modes[field] |= flags
        case "ECHO":
            modes[_LOCAL] |= termios.ECHO
        case "NOECHO":
            modes[_LOCAL] &= ~termios.ECHO
        case _:
            modes[_INPUT_SPEED] = modes[_OUTPUT_SPEED] = setting
    _set_modes(device, modes)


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
    character: bytes = termios.tcgetattr(device.descriptor)[_CHARACTERS][termios.VEOF]
    return character.decode("latin-1")


class single_keys:
    """A context in which each key is delivered as it is typed."""

    def __init__(self, device: Device, echo: bool) -> None:
        self._device = device
        self._echo = echo
        self._before: Modes | None = None

    def __enter__(self) -> None:
        try:
            self._before = _modes(self._device)
        except (termios.error, ValueError):  # no terminal, or closed
            return
        modes = _modes(self._device)
        _deliver_each_character(modes)
        modes[_LOCAL] = modes[_LOCAL] & ~termios.ECHO | (termios.ECHO if self._echo else 0)
        _set_modes(self._device, modes)

    def __exit__(self, *_: object) -> None:
        if self._before is not None and self._device.descriptor >= 0:
            with not_ending:
                if claim := _claim_of(self._device.descriptor):
                    claim.return_to(self._before)
                elif self._device.child is not None:
                    _put_back_own(self._device, self._before)
