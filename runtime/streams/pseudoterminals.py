"""Commands on pseudo-terminals."""

from __future__ import annotations

import os
import select
import termios
from time import monotonic_ns

from conicon.runtime.streams.commands import start, start_elsewhere
from conicon.runtime.streams.descriptors import make_room
from conicon.runtime.streams.device import CHUNK, Device
from conicon.runtime.streams.output import Output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from conicon.runtime.values.base import Value

_BUSY_READ = 1024  # after a read this large, more has probably come
_MOST_PIECES = 16


class Spawned(Device):
    __slots__ = ("_hang_ups",)

    def __init__(self, name: str, descriptor: int) -> None:
        super().__init__(name, descriptor, readable=True, writable=True)
        self._hang_ups = select.poll()
        self._hang_ups.register(descriptor, select.POLLOUT)

    def _receive(self) -> bytes:
        """A terminal gives at most 4 KB at a time, and each delivery costs its reader a search."""
        first = os.read(self.descriptor, CHUNK)
        if len(first) < _BUSY_READ:
            return first
        pieces = [first]
        try:
            while len(pieces[-1]) >= _BUSY_READ and len(pieces) < _MOST_PIECES:
                pieces.append(os.read(self.descriptor, CHUNK))
        except OSError:  # the next read will get the same error
            pass
        return b"".join(pieces)

    def write(self, items: Sequence[Value]) -> bool:
        """In a dialogue, the last wait has only just shown that the command is still there."""
        output, waiter, child = self.output, self.waiter, self.child
        if waiter is None or monotonic_ns() > waiter.lull_at or child is None or child.ending.done:
            return super().write(items)
        if output is None or self.ended or self.transcript or len(items) > CHUNK:
            return super().write(items)
        output.send(items, self)  # type: ignore[arg-type]
        return output.error is None or self._far_end_remains(output.error)

    def _writable_output(self) -> Output:
        output = super()._writable_output()
        for _, events in self._hang_ups.poll(0):
            if events & select.POLLHUP:  # the write would succeed, although no one can read it
                output.lose_reader()
        return output

    def awaits_password(self) -> bool:
        """Line editors and ssh turn echo off too, but they also stop reading whole lines."""
        return _local_modes(self.descriptor) & (termios.ECHO | termios.ICANON) == termios.ICANON

    def end_output(self) -> bool:
        from conicon.runtime.streams.terminals import end_of_file_character

        return self.write(end_of_file_character(self))

    def close(self) -> None:
        self.take_in_arrivals()
        super().close()


def _local_modes(descriptor: int) -> int:
    """0 for what is no terminal."""
    from conicon.runtime.streams.terminals import LOCAL

    try:
        modes: int = termios.tcgetattr(descriptor)[LOCAL]
    except (termios.error, ValueError):
        return 0
    return modes


def echoes(descriptor: int) -> bool:
    return bool(_local_modes(descriptor) & termios.ECHO)


def window_size(descriptor: int) -> tuple[int, int]:
    columns, rows = os.get_terminal_size(descriptor)
    return rows, columns


def resize(descriptor: int, window: tuple[int, int]) -> None:
    try:
        termios.tcsetwinsize(descriptor, window)
    except termios.error as error:
        raise OSError(*error.args) from None


def spawn(
    name: str,
    arguments: list[str],
    environment: dict[bytes, bytes] | None,
    directory: str | None,
    window: tuple[int, int],
) -> Device:
    make_room()
    ours, theirs = os.openpty()
    try:
        os.set_blocking(ours, False)
        device = Spawned(name, ours)
        resize(theirs, window)
        if environment is None and directory is None:
            # The first terminal that a new session's leader opens becomes its controlling one.
            actions = [
                (os.POSIX_SPAWN_OPEN, 0, os.ttyname(theirs), os.O_RDWR, 0),
                (os.POSIX_SPAWN_DUP2, 0, 1),
                (os.POSIX_SPAWN_DUP2, 0, 2),
            ]
            device.child = start(arguments, actions, new_session=True)
        else:
            device.child = start_elsewhere(arguments, theirs, environment, directory)
    finally:
        os.close(theirs)
    return device
