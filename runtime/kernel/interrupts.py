"""Ctrl-C for a caller that goes on afterwards, as the prompt does.

Python may raise KeyboardInterrupt almost anywhere. In the middle of the scheduler's work, that
could leave a process on two queues or on none. So the exception waits for a safe moment.

A flag that each of the scheduler's functions set and cleared would slow every switch. Instead, a
module whose functions must run to their end declares `DEFERS_INTERRUPTS = True`. Python's standard
library counts as part of whichever module called it. The scheduler can be interrupted only while
it is blocked in the system, waiting for a device or the clock.
"""

import signal
import threading
from types import FrameType

from conicon.runtime.cpython import interrupted_module
from conicon.runtime.kernel.scheduler import kernel

DEFERS_INTERRUPTS = True  # a second signal may arrive while the first is being handled

_RETRY_SECONDS = 0.001


def can_interrupt(frame: FrameType | None) -> bool:
    """Whether an exception raised in `frame` would be seen, and leave the scheduler consistent."""
    module = interrupted_module(frame)
    return module is not None and (kernel.devices.blocked or not module.get("DEFERS_INTERRUPTS"))


def interrupt_only_when_safe() -> None:
    """Install the handler for Ctrl-C. Call it in the main thread."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        if can_interrupt(frame):
            raise KeyboardInterrupt
        retry = threading.Timer(_RETRY_SECONDS, signal.pthread_kill, (main_thread, number))
        retry.daemon = True
        retry.start()

    main_thread = threading.get_ident()
    signal.signal(signal.SIGINT, interrupt)
