"""Serial lines and the settings of devices."""

from __future__ import annotations

import errno
import os

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import Fail, Value
from conicon.runtime.values.convert import as_integer, to_string

_HIGHEST_RATE = 2**31 - 1


def _rate(baud: int, lowest: int) -> int:
    if not lowest <= baud <= _HIGHEST_RATE:
        raise IconError(205, baud, detail="there is no such baud rate")
    return baud


def _setting(x: Value, *other_names: str) -> str | int:
    from conicon.runtime.streams.serial_lines import NAMES, is_framing

    name = to_string(x).upper()
    names = (*NAMES, *other_names)
    if name in names or is_framing(name):  # first, since "8E1" is also the number 80
        return name
    if (baud := as_integer(x)) is None:
        detail = f"expected {', '.join(names)}, a framing such as 8N1, or a baud rate"
        raise IconError(205, x, detail=detail)
    return _rate(baud, lowest=0)  # 0 hangs up


def _check_intact(s: Device) -> None:
    from conicon.runtime.streams.tls import TlsConnection

    if not isinstance(s, TlsConnection):
        raise OSError(errno.ENOTSUP, "not a TLS connection")
    if s.session.damage is not None:
        raise OSError(errno.EPROTO, s.session.damage)


@builtin(only=CONICON, effects=BLOCKS)
def serialport(path: str, baud: int = 9600, *settings: Value) -> Device | Fail:
    """A raw two-way stream on a serial line: 8N1 with no flow control, then any ioctl settings."""
    import termios

    from conicon.runtime.streams.serial_lines import open_port

    try:
        return open_port(path, _rate(baud, lowest=1), [_setting(x) for x in settings])
    except termios.error as error:
        return failed(OSError(*error.args))
    except (OSError, ValueError) as error:
        return failed(error)


@builtin(only=CONICON, effects=BLOCKS)
def ioctl(s: Stream, *settings: Value) -> Stream | Fail:
    """Applies settings such as RAW, 9600, 8N1 or DTR, or tests a line such as CTS, and gives s."""
    import termios

    from conicon.runtime.streams.serial_lines import apply

    try:
        for setting in [_setting(x, "EOF", "INTACT") for x in settings]:
            if not isinstance(s, Device) or s.descriptor < 0:
                raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))
            if setting == "INTACT":
                _check_intact(s)
            elif setting != "EOF":
                apply(s, setting)
            elif not s.end_output():
                raise OSError(errno.ENOTSUP, os.strerror(errno.ENOTSUP))
    except termios.error as error:
        return failed(OSError(*error.args))
    except (OSError, ValueError) as error:
        return failed(error)
    return s
