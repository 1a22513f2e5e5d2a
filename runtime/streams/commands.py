"""Other programs: starting them, and waiting for them without stopping other processes."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import os

from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.output import drain_all

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLL_INTERVAL = 5 * MILLISECOND

# Python ignores these, and a child would inherit that.
_IGNORED_SIGNALS = (_signal.SIGPIPE, _signal.SIGXFSZ)

_unreaped: list[Child] = []


def shell(command: str) -> list[str]:
    return ["/bin/sh", "-c", command]


class Child:
    def __init__(self, arguments: list[str], actions: list[Any], new_session: bool = False) -> None:
        drain_all()
        _unreaped[:] = [child for child in _unreaped if not child.has_ended()]
        vector = [argument.encode("latin-1") for argument in arguments]
        self.pid = os.posix_spawnp(
            vector[0],
            vector,
            os.environb,
            file_actions=actions,
            setsid=new_session,
            setsigdef=_IGNORED_SIGNALS,
        )
        self._status: int | None = None
        _unreaped.append(self)

    def has_ended(self) -> bool:
        if self._status is None:
            try:
                pid, status = os.waitpid(self.pid, os.WNOHANG)
            except ChildProcessError:  # SIGCHLD is ignored, so the status is gone
                pid, status = self.pid, 0
            if pid:
                self._status = status
        return self._status is not None

    def wait(self) -> int:
        """The status as `waitpid` gives it."""
        while not self.has_ended():
            self._await_change()
        assert self._status is not None
        return self._status

    def _await_change(self) -> None:
        try:
            handle = os.pidfd_open(self.pid)
        except (AttributeError, OSError):
            kernel.sleep(_POLL_INTERVAL)
            return
        try:
            kernel.wait_for_device(handle, READABLE)
        finally:
            os.close(handle)


def open_command(command: str, writing: bool) -> Device:
    """A pipe to the standard input of a shell command, or from its standard output."""
    read_end, write_end = os.pipe()
    ours, theirs = (write_end, read_end) if writing else (read_end, write_end)
    try:
        child = Child(shell(command), [(os.POSIX_SPAWN_DUP2, theirs, 0 if writing else 1)])
    except (OSError, ValueError):
        os.close(ours)
        raise
    finally:
        os.close(theirs)
    os.set_blocking(ours, False)
    device = Device(command, ours, readable=not writing, writable=writing)
    device.child = child
    return device
