"""Serial lines: opening one, and its rate, framing, flow control and modem lines.

A driver may accept modes and then ignore some, so each change is read back. One that did not take
is undone, and raises OSError.
"""

from __future__ import annotations

import errno
import fcntl
import os
import sys
import termios

from conicon.runtime.streams import terminals
from conicon.runtime.streams.baud_rates import actual_rate, special_rate, try_special_rate
from conicon.runtime.streams.descriptors import make_room
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.terminals import (
    CHARACTERS,
    CONTROL,
    INPUT,
    INPUT_SPEED,
    LOCAL,
    OUTPUT,
    OUTPUT_SPEED,
    Terminal,
    modes_of,
    set_modes,
    wait_until_sent,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.job_control import Modes

    Setting = str | int  # a name in upper case, or a baud rate

_STICK_PARITY = 0o10000000000 if sys.platform == "linux" else 0  # CMSPAR
_DATA_BITS = {"5": termios.CS5, "6": termios.CS6, "7": termios.CS7, "8": termios.CS8}
_PARITIES = {
    "N": 0,
    "E": termios.PARENB,
    "O": termios.PARENB | termios.PARODD,
    "M": termios.PARENB | termios.PARODD | _STICK_PARITY,
    "S": termios.PARENB | _STICK_PARITY,
}
_STOP_BITS = {"1": 0, "1.5": termios.CSTOPB, "2": termios.CSTOPB}
_FRAMING = termios.CSIZE | _PARITIES["M"] | termios.CSTOPB
_SOFTWARE_FLOW = termios.IXON | termios.IXOFF
_XON, _XOFF = b"\x11", b"\x13"

_RATE_TOLERANCE = 0.03  # a receiver still finds every bit of a character

_FLOW_NAMES = ("RTSCTS", "XONXOFF", "NOFLOW")
_OUTPUT_LINES = ("DTR", "NODTR", "RTS", "NORTS")
_INPUT_LINES = ("CTS", "DSR", "CD", "RI")
NAMES = (
    *terminals.MODE_NAMES,
    *_FLOW_NAMES,
    *_OUTPUT_LINES,
    *_INPUT_LINES,
    "BREAK",
    "DRAIN",
    "EXCLUSIVE",
)


def is_framing(name: str) -> bool:
    """Whether `name` is data bits, parity and stop bits, as in 8N1."""
    return name[:1] in _DATA_BITS and name[1:2] in _PARITIES and name[2:] in _STOP_BITS


def apply(device: Device, setting: Setting) -> None:
    if not os.isatty(device.descriptor):
        raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))
    if isinstance(setting, int):
        _set_rate(device, setting)
    elif setting in terminals.MODE_NAMES:
        terminals.change_mode(device, setting)
    elif setting in _FLOW_NAMES:
        _set_flow_control(device, setting)
    elif setting in _OUTPUT_LINES or setting in _INPUT_LINES:
        _use_modem_line(device, setting)
    elif setting == "BREAK":
        terminals.send_break(device)
    elif setting == "DRAIN":
        wait_until_sent(device)
    elif setting == "EXCLUSIVE":
        _lock(device)
    else:
        _set_framing(device, setting)


def _cannot_do(what: str) -> OSError:
    return OSError(errno.ENOTSUP, f"this line cannot do {what}")


def _try_modes(device: Device, modes: Modes) -> bool:
    try:
        set_modes(device, modes)
    except termios.error as error:
        if error.args[0] != errno.EINVAL:
            raise
        return False
    return True


def _change_flags(device: Device, modes: Modes, field: int, mask: int, what: str) -> None:
    """Set `modes`, and check that the bits of `mask` in one of their fields have taken."""
    before = modes_of(device)
    if not _try_modes(device, modes) or (modes_of(device)[field] ^ modes[field]) & mask:
        set_modes(device, before)
        raise _cannot_do(what)


def _set_framing(device: Device, name: str) -> None:
    data, parity, stop = name[0], name[1], name[2:]
    # A UART has one flag for a longer stop, which means 1.5 bits after five data bits.
    if (stop == "1.5" and data != "5") or (parity in "MS" and not _STICK_PARITY):
        raise _cannot_do(name)
    wait_until_sent(device)
    modes = modes_of(device)
    modes[CONTROL] &= ~_FRAMING
    modes[CONTROL] |= _DATA_BITS[data] | _PARITIES[parity] | _STOP_BITS[stop]
    _change_flags(device, modes, CONTROL, _FRAMING, name)


def _set_flow_control(device: Device, name: str) -> None:
    """This does not wait for earlier output, which flow control may be holding up."""
    modes = modes_of(device)
    if name == "RTSCTS":
        modes[CONTROL] |= termios.CRTSCTS
        _change_flags(device, modes, CONTROL, termios.CRTSCTS, name)
    elif name == "XONXOFF":
        modes[INPUT] = modes[INPUT] & ~termios.IXANY | _SOFTWARE_FLOW
        modes[CHARACTERS][termios.VSTART], modes[CHARACTERS][termios.VSTOP] = _XON, _XOFF
        _change_flags(device, modes, INPUT, _SOFTWARE_FLOW, name)
    else:
        modes[CONTROL] &= ~termios.CRTSCTS
        modes[INPUT] &= ~_SOFTWARE_FLOW
        set_modes(device, modes)


def _runs_at(device: Device, baud: int) -> bool:
    actual = actual_rate(device.descriptor)
    return actual is None or abs(actual - baud) <= baud * _RATE_TOLERANCE


def _set_rate(device: Device, baud: int) -> None:
    wait_until_sent(device)
    before, rate_before = modes_of(device), special_rate(device.descriptor)
    modes = modes_of(device)
    if (constant := getattr(termios, f"B{baud}", None)) is not None:
        modes[INPUT_SPEED] = modes[OUTPUT_SPEED] = constant
        accepted = _try_modes(device, modes)
    else:
        set_modes(device, modes)  # so that the first modes are put back at the end
        accepted = try_special_rate(device.descriptor, baud)
        set_modes(device, modes_of(device))  # so that the new ones are known to be ours
    if not (accepted and _runs_at(device, baud)):
        set_modes(device, before)
        if rate_before:
            try_special_rate(device.descriptor, rate_before)
        raise _cannot_do(f"{baud} baud")


def _use_modem_line(device: Device, name: str) -> None:
    from conicon.runtime.streams.pyserial_port import BorrowedPort

    if name in _OUTPUT_LINES:
        wait_until_sent(device)  # on RS-485, RTS must stay on until the last bit has gone
    port = BorrowedPort(device.descriptor)
    try:
        if name in _OUTPUT_LINES:
            setattr(port, name.removeprefix("NO").lower(), not name.startswith("NO"))
            return
        is_on = getattr(port, name.lower())
    except OSError as error:
        if error.errno in (errno.ENOTTY, errno.EINVAL):
            raise OSError(errno.ENOTSUP, "this line has no modem lines") from None
        raise
    if not is_on:
        raise OSError(errno.EAGAIN, f"{name} is off")


def _lock(device: Device) -> None:
    try:
        fcntl.flock(device.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY)) from None


def _clear_modes(device: Device) -> None:
    """Raw, 8N1 and without flow control, whatever the last user left. Only the rate stays."""
    modes = modes_of(device)
    modes[INPUT] = modes[OUTPUT] = modes[LOCAL] = 0
    modes[CONTROL] = termios.CS8 | termios.CREAD | termios.CLOCAL | termios.HUPCL
    terminals.deliver_each_character(modes)
    set_modes(device, modes)
    termios.tcflow(device.descriptor, termios.TCOON)


def _starts_on(line: str, settings: list[Setting]) -> bool:
    """A line that is to be off must not be raised first: that resets some boards."""
    return next((each for each in settings if each in (line, "NO" + line)), line) == line


def open_port(path: str, baud: int, settings: list[Setting]) -> Device:
    from conicon.runtime.streams.pyserial_port import initialise

    make_room()
    name = path.encode("latin-1")
    descriptor = os.open(name, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
    if not os.isatty(descriptor):
        os.close(descriptor)
        raise OSError(errno.ENOTTY, "not a serial line")
    port = Terminal(path, descriptor, readable=True, writable=True)
    try:
        if "EXCLUSIVE" in settings:  # before anything disturbs the program that has the line
            _lock(port)
        _clear_modes(port)
        initialise(name, baud, _starts_on("DTR", settings), _starts_on("RTS", settings))
        _clear_modes(port)  # pyserial's modes make a read with no input look like the end
        if not _runs_at(port, baud):
            raise _cannot_do(f"{baud} baud")
        for setting in settings:
            apply(port, setting)
    except BaseException:
        Device.close(port)  # which does not wait
        raise
    return port
