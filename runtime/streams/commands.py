"""Other programs: starting them, and waiting for them without stopping other processes."""

from __future__ import annotations

import errno
import os

from conicon.runtime.cpython import c_signal
from conicon.runtime.errors import IconError
from conicon.runtime.host.exits import set_handlers
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.jobs import Job
from conicon.runtime.streams.output import drain_all, push_all
from conicon.runtime.values.convert import as_integer, to_string

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.values.base import Value

_KILLED_BY_SIGNAL = 128  # plus its number, as in the shell

# Python ignores these, and a child would inherit that.
_IGNORED_SIGNALS = (c_signal.SIGPIPE, c_signal.SIGXFSZ)
# nohup and `&` make us ignore these. A child on a new terminal of its own must not inherit that.
_TERMINAL_SIGNALS = (c_signal.SIGHUP, c_signal.SIGINT, c_signal.SIGQUIT)


def shell(command: str) -> list[str]:
    return ["/bin/sh", "-c", command]


class Child:
    """A child process. It is reaped as soon as it ends, whether or not its status is asked for."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.ending = Job(lambda: os.waitpid(pid, 0)[1])

    def wait(self) -> int:
        """The status as `waitpid` gives it."""
        status: int = self.ending.result()
        return status

    def send_signal(self, signal: Value) -> bool:
        """`signal` is a name or a number. On failure, `syserror` has the reason."""
        from conicon.runtime.streams.signals import signal_number

        number = as_integer(signal)
        if number is None:
            number = signal_number(to_string(signal))
        elif not 0 <= number < c_signal.NSIG:
            raise IconError(205, signal, detail="there is no such signal")
        try:
            if self.ending.done:  # its id may be another program's by now
                raise ProcessLookupError(errno.ESRCH, os.strerror(errno.ESRCH))
            os.kill(self.pid, number)
        except OSError as error:
            failed(error)
            return False
        return True


def _prepare(arguments: list[str], shares_output: bool) -> list[bytes]:
    """Get ready to start a child, and give its argument vector."""
    if shares_output:
        drain_all()  # what it writes must come after what we wrote
    else:
        push_all()
    if c_signal.getsignal(c_signal.SIGCHLD) == c_signal.SIG_IGN:  # that discards exit statuses
        set_handlers({c_signal.SIGCHLD: c_signal.SIG_DFL})
    return [argument.encode("latin-1") for argument in arguments]


def start(arguments: list[str], actions: list[Any], new_session: bool = False) -> Child:
    """Start a program in our own environment and directory. `actions` are `posix_spawn`'s."""
    vector = _prepare(arguments, shares_output=all(action[-1] != 1 for action in actions))
    pid = os.posix_spawnp(
        vector[0],
        vector,
        os.environb,
        file_actions=actions,
        setsid=new_session,
        setsigdef=_IGNORED_SIGNALS + (_TERMINAL_SIGNALS if new_session else ()),
    )
    return Child(pid)


def start_elsewhere(
    arguments: list[str],
    terminal: int,
    environment: dict[bytes, bytes] | None,
    directory: str | None,
) -> Child:
    """Start a program in a new session on `terminal`, with its own environment or directory.

    This is slower than `posix_spawn`, which can neither change directory nor search another PATH.
    """
    import subprocess

    def take_terminal() -> None:
        os.login_tty(terminal)
        for number in _TERMINAL_SIGNALS:
            c_signal.signal(number, c_signal.SIG_DFL)

    process = subprocess.Popen(
        _prepare(arguments, shares_output=False),
        env=environment,
        cwd=None if directory is None else directory.encode("latin-1"),
        close_fds=False,
        preexec_fn=take_terminal,
    )
    process.returncode = 0  # or `subprocess` would compete with `Child` to reap it
    return Child(process.pid)


def exit_status(device: Device, child: Child) -> int:
    """Wait for a command to end. Its output is read meanwhile, or a full pipe could stop it."""
    while not child.ending.done:
        device.check_limit()
        device.take_in_arrivals()
        if device.ended or not device.readable:
            break
        child.ending.wait_or_input(device.descriptor)
    code = os.waitstatus_to_exitcode(child.wait())
    device.take_in_arrivals()  # so that a transcript has its last words
    return code if code >= 0 else _KILLED_BY_SIGNAL - code


def open_command(command: str, writing: bool) -> Device:
    """A pipe to the standard input of a shell command, or from its standard output."""
    read_end, write_end = os.pipe()
    ours, theirs = (write_end, read_end) if writing else (read_end, write_end)
    os.set_blocking(ours, False)
    device = Device(command, ours, readable=not writing, writable=writing)
    try:
        device.child = start(shell(command), [(os.POSIX_SPAWN_DUP2, theirs, 0 if writing else 1)])
    finally:
        os.close(theirs)
    return device
