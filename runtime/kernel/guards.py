"""Guards, which are semaphores that a killed process gives back, and condition queues."""

from __future__ import annotations

from itertools import count

from conicon.runtime.errors import IconError
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.values.base import Entity

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_guard_serials = count(1)
_condition_serials = count(1)


class Lock:
    """A counting semaphore. A release hands its unit straight to the first process in line.

    Processes that come back from a condition wait in `reentering`, which is served before
    `entering`.
    """

    __slots__ = ("count", "entering", "reentering")

    def __init__(self, count: int, purpose: str) -> None:
        self.count = count
        self.entering = WaitQueue(purpose)
        self.reentering: WaitQueue | None = None

    def enter(self, awaited: Entity) -> None:
        """Wait for a unit. The process holds it until it calls `leave` or dies."""
        if self.count > 0:
            self.count -= 1
            kernel.current.guards.append(self)
        else:
            kernel.wait(self.entering, awaited)

    def leave(self) -> None:
        """Undo the running process's last `enter`, unless being killed has already done so."""
        guards = kernel.current.guards
        if guards:
            guards.pop().release()

    def release(self) -> None:
        queue = self.reentering
        if queue is None or not queue.waiting:
            queue = self.entering
        if self.count >= 0 and queue.waiting:
            self._grant(queue.take())
        else:
            self.count += 1

    def readmit(self, process: Process) -> None:
        """Let a signalled process back in, ahead of newcomers."""
        if self.count > 0:
            self.count -= 1
            self._grant(process)
            return
        if self.reentering is None:
            self.reentering = WaitQueue(self.entering.purpose)
        self.reentering.add(process)

    def _grant(self, process: Process) -> None:
        # Held from now on, so that the unit is not lost if the process is killed before it runs.
        process.guards.append(self)
        kernel.wake(process)


class Guard(Lock, Entity):
    __slots__ = ("serial", "tally")

    type_name = "guard"
    expected_error = 703

    def __init__(self, count: int) -> None:
        super().__init__(count, "entry to")
        self.serial = next(_guard_serials)

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return self.count

    def take(self) -> None:
        """P: like `enter`, but the process does not own what it took."""
        self.enter(self)
        kernel.current.guards.pop()


def exit_last_guard() -> Lock:
    guards = kernel.current.guards
    if not guards:
        raise IconError(712)
    guard = guards.pop()
    guard.release()
    return guard


class Condition(Entity):
    __slots__ = ("serial", "queue", "tally")

    type_name = "condition"
    sort_rank = 13
    expected_error = 704

    def __init__(self) -> None:
        self.serial = next(_condition_serials)
        self.queue = WaitQueue("a signal on")

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return self.queue.size()

    def wait(self, then_reenter: Lock | None = None) -> None:
        kernel.current.reenters = then_reenter
        kernel.wait(self.queue, self)

    def signal(self) -> bool:
        """Wake the first waiting process. False if there is none."""
        if not self.queue.waiting:
            return False
        process = self.queue.take()
        guard, process.reenters = process.reenters, None
        if guard is None:
            kernel.wake(process)
        else:
            process.awaited = guard if isinstance(guard, Guard) else None
            guard.readmit(process)
        return True
