"""Waiting for input without the kernel, for a process that is the only one with anything to do.

In a quick exchange with a command or a peer, a wait in the kernel costs more than all the rest: it
registers the descriptor, sets a timer, and gives the collector a turn. So a process that has just
waited there begins a *dialogue*, in which it makes its next waits by itself, provided that no other
could have run meanwhile. A dialogue ends at a lull or after a while, so that the collector can use
the next wait. If input is already there, no time is to spare, and it goes on.
"""

from __future__ import annotations

import select
from time import monotonic_ns

from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.clock import MILLISECOND, NEVER
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.streams.output import push_all

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.device import Device

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

BRIEF_MILLISECONDS = 10  # a shorter limit is dearer, as the system must set a hardware timer

_LULL = 2 * MILLISECOND  # from one `is_alone` to the next
_LONGEST_DIALOGUE = 20 * MILLISECOND


class InputWaiter:
    """`poll` gives `only_input` if input has come and the far end is still there.

    The times are those of `monotonic_ns`. `lull_at` is 0 once a dialogue is known to have ended.
    """

    __slots__ = ("descriptor", "poll", "only_input", "lull_at", "_dialogue_end")

    def __init__(self, descriptor: int) -> None:
        poller = select.poll()
        poller.register(descriptor, select.POLLIN)
        self.descriptor = descriptor
        self.poll = poller.poll
        self.only_input = [(descriptor, select.POLLIN)]
        self.lull_at = self._dialogue_end = 0

    def wait(self, device: Device) -> None:
        """Wait in the kernel until the device may have input."""
        kernel.wait_for_device(device.descriptor, READABLE, device)
        # An extended kernel, which traces, draws lots or serves a host, must see every wait.
        if type(kernel) is scheduler.Kernel and not kernel.clock.virtual:
            now = monotonic_ns()
            self.lull_at, self._dialogue_end = now + _LULL, now + _LONGEST_DIALOGUE

    def is_alone(self, milliseconds: int) -> bool:
        """Whether the dialogue goes on, and the process may wait by itself for so long."""
        now = monotonic_ns()
        if now > self.lull_at or now > self._dialogue_end:
            if not self._dialogue_end or self.poll(0) != self.only_input:
                return False
            self._dialogue_end = now + _LONGEST_DIALOGUE
        if kernel.postponed:
            kernel.catch_up()
        if kernel.ready.waiting or kernel.devices.watched:
            return False
        if kernel.distant or kernel.current.alarm or kernel.timers.earliest is not NEVER:
            if _next_due() - kernel.clock.now() <= (milliseconds + 1) * MILLISECOND:
                return False
        self.lull_at = now + _LULL
        return push_all()

    def comes_soon(self) -> bool:
        """In a dialogue, wait briefly and say whether there is input. If not, that ends it."""
        if self.is_alone(BRIEF_MILLISECONDS) and self.poll(BRIEF_MILLISECONDS) == self.only_input:
            return True
        self.lull_at = 0
        return False


def _next_due() -> int:
    """The earliest of the timers, set or yet to be, and the running process's deadline."""
    due, alarm = kernel.timers.earliest, kernel.current.alarm
    for work in kernel.distant:
        due = min(due, work.due)
    return due if alarm is None or due < alarm.due else alarm.due
