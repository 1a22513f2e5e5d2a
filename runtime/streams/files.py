"""Opening files by name."""

from __future__ import annotations

import errno
import os
from stat import S_ISCHR, S_ISDIR, S_ISFIFO

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.descriptors import failed, make_room
from conicon.runtime.streams.device import Device, standard_output
from conicon.runtime.streams.output import push_all
from conicon.runtime.values.base import FAIL, Fail

_FIFO_RETRY = 10 * MILLISECOND
_MODE_LETTERS = "abcprtuw"
_WINDOW_LETTERS = "gx"
_WRITING_LETTERS = frozenset("abcw")

NO_GRAPHICS = "conicon does not support graphics"


class Directory(Device):
    """Reads as one line for each entry."""

    __slots__ = ()

    def __init__(self, name: str, descriptor: int) -> None:
        super().__init__(name, descriptor, readable=True, writable=False)
        entries = [".", "..", *os.listdir(descriptor)]
        self.buffer += b"".join(os.fsencode(entry) + b"\n" for entry in entries)
        self.ended = True

    def seek(self, offset: int, whence: int) -> bool:
        return False

    def where(self) -> int | Fail:
        return FAIL


def open_file(name: str, mode: str) -> Device | Fail:
    letters = mode.lower()
    if letters.strip(_MODE_LETTERS):
        if letters.strip(_MODE_LETTERS + _WINDOW_LETTERS):
            raise IconError(209, mode)
        # As in iconx with no display, so that a program can fall back on text.
        return failed(OSError(errno.ENOTSUP, NO_GRAPHICS))
    writable = not _WRITING_LETTERS.isdisjoint(letters)
    readable = "r" in letters or "b" in letters or not writable
    if "p" in letters and (readable == writable or "a" in letters or "c" in letters):
        raise IconError(209, mode)
    # The file may be one that this program has just written, and a command shares its output.
    push_all(None if "p" in letters or standard_output.regular else standard_output.output)
    try:
        make_room()
        if "p" in letters:
            from conicon.runtime.streams.commands import open_command

            return _with_mode(open_command(name, writable), letters)
        descriptor = _open_descriptor(name.encode("latin-1"), _flags(letters, readable, writable))
    except (OSError, ValueError) as error:
        return failed(error)
    kind = os.fstat(descriptor).st_mode
    if S_ISDIR(kind):
        return Directory(name, descriptor)
    if S_ISCHR(kind) and os.isatty(descriptor):
        from conicon.runtime.streams.terminals import Terminal

        return _with_mode(Terminal(name, descriptor, readable, writable), letters)
    device = Device(name, descriptor, readable, writable, kind)
    # On macOS, /dev/stdin and /dev/fd/N share their offset with the descriptor that they name.
    device.knows_position = device.regular and not writable and not name.startswith("/dev/")
    if "a" in letters and not readable:
        device.seek(0, os.SEEK_END)
    return _with_mode(device, letters)


def _with_mode(device: Device, letters: str) -> Device:
    device.untranslated = "u" in letters and letters.rfind("u") > letters.rfind("t")
    return device


def _flags(letters: str, readable: bool, writable: bool) -> int:
    flags = os.O_RDWR if readable and writable else os.O_WRONLY if writable else os.O_RDONLY
    if "a" in letters and "c" not in letters:
        flags |= os.O_APPEND | os.O_CREAT
    elif "c" in letters or not readable:
        flags |= os.O_TRUNC | os.O_CREAT
    return flags | os.O_NONBLOCK | os.O_NOCTTY


def _open_descriptor(path: bytes, flags: int) -> int:
    while True:
        try:
            return os.open(path, flags, 0o666)
        except OSError as error:
            # A FIFO cannot be opened for writing, or watched, until it has a reader.
            if error.errno != errno.ENXIO or not S_ISFIFO(os.stat(path).st_mode):
                raise
        kernel.sleep(_FIFO_RETRY)
