"""Waiting for input without the kernel, for a process that is the only one with anything to do.

In a quick exchange with a command or a peer, a wait in the kernel costs more than all the rest: it
registers the descriptor, sets a timer, and gives the collector a turn. So a process that has just
waited there makes its next waits by itself, provided that no other could have run meanwhile.
"""

from __future__ import annotations

import select

from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.devices import READABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.device import Device

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_SPELL = 2 * MILLISECOND  # after which a wait goes through the kernel again, for the collector
_LONGEST_MILLISECONDS = 10  # a shorter limit is dearer, as the system must set a hardware timer


class InputWaiter:
    __slots__ = ("_poller", "_spell_end")

    def __init__(self, descriptor: int) -> None:
        self._poller = select.poll()
        self._poller.register(descriptor, select.POLLIN)
        self._spell_end = 0

    def wait(self, device: Device) -> None:
        """Wait until the device may have input."""
        if not self.comes_soon():
            kernel.wait_for_device(device.descriptor, READABLE, device)
            self._spell_end = kernel.clock.now() + _SPELL

    def comes_soon(self) -> bool:
        """Wait for a moment if this process is alone, and say whether input has come."""
        # An extended kernel, which traces, draws lots or serves a host, must see every wait.
        if type(kernel) is not scheduler.Kernel or kernel.clock.virtual:
            return False
        if kernel.postponed or kernel.distant:
            kernel.catch_up_fully()
        if kernel.ready.waiting or kernel.devices.watched:
            return False
        now, due, alarm = kernel.clock.now(), kernel.timers.earliest, kernel.current.alarm
        if alarm is not None and alarm.due < due:
            due = alarm.due
        if now > self._spell_end or due - now <= (_LONGEST_MILLISECONDS + 1) * MILLISECOND:
            return False
        ready = kernel.push_output() and self._poller.poll(_LONGEST_MILLISECONDS)
        return bool(ready and not ready[0][1] & select.POLLNVAL)
