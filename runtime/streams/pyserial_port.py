"""The calls to pyserial, which knows how each system sets up a port. It never reads or writes."""

from __future__ import annotations

import errno
import os

import serial


class BorrowedPort(serial.Serial):
    """pyserial's view of a descriptor that a stream owns."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self.fd = descriptor
        self.is_open = True

    def close(self) -> None:
        """The descriptor stays open."""

    def set_special_rate(self, baud: int) -> None:
        """Assigning to `baudrate` would also make the line raw, and reset its framing."""
        self._set_special_baudrate(baud)  # type: ignore[attr-defined]


def initialise(path: bytes, baud: int, dtr: bool, rts: bool) -> None:
    """Set the rate, DTR and RTS, and drop stale input.

    The caller must hold the port open, or closing pyserial's descriptor would hang up the line.
    """
    port = serial.Serial(baudrate=baud)
    port.port, port.dtr, port.rts = os.fsdecode(path), dtr, rts
    try:
        port.open()
    except serial.SerialException as error:
        code = error.errno or errno.EIO
        raise OSError(code, os.strerror(code)) from None
    except (ValueError, OverflowError, NotImplementedError):
        raise OSError(errno.ENOTSUP, f"this line cannot do {baud} baud") from None
    port.close()
