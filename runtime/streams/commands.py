"""Other programs: starting them, and waiting for them without stopping other processes."""

from __future__ import annotations

import os

from conicon.runtime.cpython import c_signal
from conicon.runtime.host.exits import set_handlers
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.jobs import Job
from conicon.runtime.streams.output import drain_all, push_all

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_KILLED_BY_SIGNAL = 128  # plus its number, as in the shell

# Python ignores these, and a child would inherit that.
_IGNORED_SIGNALS = (c_signal.SIGPIPE, c_signal.SIGXFSZ)
# nohup and `&` make us ignore these. A child on a new terminal of its own must not inherit that.
_TERMINAL_SIGNALS = (c_signal.SIGHUP, c_signal.SIGINT, c_signal.SIGQUIT)


def shell(command: str) -> list[str]:
    return ["/bin/sh", "-c", command]


class Child:
    """A child process. It is reaped as soon as it ends, whether or not its status is asked for."""

    def __init__(self, arguments: list[str], actions: list[Any], new_session: bool = False) -> None:
        if any(action[-1] == 1 for action in actions):
            push_all()
        else:
            drain_all()  # it writes to our standard output, and must come after what we wrote
        if c_signal.getsignal(c_signal.SIGCHLD) == c_signal.SIG_IGN:  # that discards exit statuses
            set_handlers({c_signal.SIGCHLD: c_signal.SIG_DFL})
        vector = [argument.encode("latin-1") for argument in arguments]
        pid = os.posix_spawnp(
            vector[0],
            vector,
            os.environb,
            file_actions=actions,
            setsid=new_session,
            setsigdef=_IGNORED_SIGNALS + (_TERMINAL_SIGNALS if new_session else ()),
        )
        self.ending = Job(lambda: os.waitpid(pid, 0)[1])

    def wait(self) -> int:
        """The status as `waitpid` gives it."""
        status: int = self.ending.result()
        return status


def exit_status(device: Device, child: Child) -> int:
    """Wait for a command to end. Its output is read meanwhile, or a full pipe could stop it."""
    while not child.ending.done:
        device.take_in_arrivals()
        if device.ended or not device.readable:
            break
        child.ending.wait_or_input(device.descriptor)
    code = os.waitstatus_to_exitcode(child.wait())
    return code if code >= 0 else _KILLED_BY_SIGNAL - code


def open_command(command: str, writing: bool) -> Device:
    """A pipe to the standard input of a shell command, or from its standard output."""
    read_end, write_end = os.pipe()
    ours, theirs = (write_end, read_end) if writing else (read_end, write_end)
    os.set_blocking(ours, False)
    device = Device(command, ours, readable=not writing, writable=writing)
    try:
        device.child = Child(shell(command), [(os.POSIX_SPAWN_DUP2, theirs, 0 if writing else 1)])
    finally:
        os.close(theirs)
    return device
