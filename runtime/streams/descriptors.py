"""File descriptors: asking whether they are ready, and not running out of them."""

from __future__ import annotations

import errno
import gc
import os

from conicon.runtime.kernel.devices import WRITABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.values.base import FAIL, Fail

_FEW = 16
_RESERVED = 8  # for the runtime's own use, such as importing the module that reports errors


class _State:
    crowded_at = _FEW  # the number at which `make_room` next has work to do
    last_failure = ""


state = _State()


def failed(error: Exception) -> Fail:
    """Give FAIL, and keep the reason for `syserror`."""
    state.last_failure = getattr(error, "strerror", None) or os.strerror(errno.EINVAL)
    return FAIL


def _poll(descriptor: int, event: int, seconds: float | None) -> int:
    import select

    from conicon.runtime.host.polling import poll

    ready = poll({descriptor: select.POLLOUT if event == WRITABLE else select.POLLIN}, seconds)
    return ready[0][1] if ready else 0


def is_ready(descriptor: int, event: int, wait: bool = False) -> bool:
    return bool(_poll(descriptor, event, None if wait else 0))


def hung_up(descriptor: int) -> bool:
    import select

    return bool(_poll(descriptor, WRITABLE, 0) & select.POLLHUP)


def reserve_descriptor(descriptor: int, flags: int = os.O_RDONLY) -> None:
    """Open the null device as a standard descriptor, or the next file opened would take it."""
    spare = os.open(os.devnull, flags)
    if spare != descriptor:
        os.dup2(spare, descriptor)
        os.close(spare)


def private_terminal(descriptor: int) -> int:
    """The same terminal opened again, with flags of its own. Failing that, `descriptor`."""
    try:
        name = os.ttyname(descriptor)
        if name.endswith("ptmx"):  # opening that makes a new terminal
            return descriptor
        return os.open(name, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError:
        return descriptor


def _lowest_free() -> int:
    descriptor = os.dup(2)
    os.close(descriptor)
    return descriptor


def make_room() -> None:
    """Call before opening a descriptor. Raises OSError if there is none to spare.

    Each time the number in use has doubled, this collects garbage to close unreachable streams, and
    raises the soft limit if it is near. Other processes may run meanwhile.
    """
    if _lowest_free() < state.crowded_at:
        return
    if kernel.collector is None:
        gc.collect()
    else:
        kernel.collector.collect_all()

    import resource

    in_use = len(os.listdir("/dev/fd")) if os.path.isdir("/dev/fd") else 0
    wanted = 2 * max(_FEW, in_use, _lowest_free())
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted + _RESERVED:
        raised = wanted + _RESERVED if hard < 0 else min(wanted + _RESERVED, hard)
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            soft = raised
        except ValueError:  # macOS has a ceiling of its own, below the hard limit
            pass
    state.crowded_at = wanted if soft < 0 else min(wanted, soft - _RESERVED)
    if _lowest_free() >= state.crowded_at:
        raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
