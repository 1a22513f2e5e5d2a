"""Commands on pseudo-terminals."""

from __future__ import annotations

import os
import termios

from conicon.runtime.streams.commands import Child
from conicon.runtime.streams.descriptors import hung_up, make_room
from conicon.runtime.streams.device import CHUNK, Device
from conicon.runtime.streams.output import Output
from conicon.runtime.streams.terminals import end_of_file_character

_ROWS_AND_COLUMNS = (24, 80)
_BUSY_READ = 1024  # after a read this large, more has probably come
_MOST_PIECES = 16


class Spawned(Device):
    __slots__ = ()

    def _receive(self) -> bytes:
        """A terminal gives at most 4 KB at a time, and each delivery costs its reader a search."""
        pieces = [os.read(self.descriptor, CHUNK)]
        try:
            while len(pieces[-1]) >= _BUSY_READ and len(pieces) < _MOST_PIECES:
                pieces.append(os.read(self.descriptor, CHUNK))
        except OSError:  # the next read will get the same error
            pass
        return b"".join(pieces)

    def _writable_output(self) -> Output:
        output = super()._writable_output()
        if hung_up(self.descriptor):  # the write would succeed, although no one can read it
            output.lose_reader()
        return output

    def end_output(self) -> bool:
        return self.write(end_of_file_character(self))

    def close(self) -> None:
        self.take_in_arrivals()
        super().close()


def spawn(name: str, arguments: list[str]) -> Device:
    make_room()
    ours, theirs = os.openpty()
    try:
        os.set_blocking(ours, False)
        device = Spawned(name, ours, readable=True, writable=True)
        termios.tcsetwinsize(theirs, _ROWS_AND_COLUMNS)
        # The first terminal that the leader of a new session opens becomes its controlling one.
        actions = [
            (os.POSIX_SPAWN_OPEN, 0, os.ttyname(theirs), os.O_RDWR, 0),
            (os.POSIX_SPAWN_DUP2, 0, 1),
            (os.POSIX_SPAWN_DUP2, 0, 2),
        ]
        device.child = Child(arguments, actions, new_session=True)
    finally:
        os.close(theirs)
    return device
