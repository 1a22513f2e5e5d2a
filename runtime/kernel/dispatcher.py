"""The dispatcher: switching between processes. `scheduler` adds time, devices and preemption.

Processes run on greenlets, all on one thread. A *worker* greenlet runs one process after another,
so a process needs a stack of its own only while it waits in the middle of a call.

Invariants:

- A switch happens only where a process waits, or where compiled code finds a flag raised and calls
  `preempt` or `give_way`. Waking a process never switches, so the runtime is atomic between its
  waits.
- A process is on at most one queue, which is its `queue`. The running process is on none.
- Waking a process of higher priority sets `outranked`, and the next switch clears it. Only a claim
  lets a lower priority run first: see `claims`.
- A process that is killed is dead at once, and gives up its queue, timer and guards. If it has a
  stack, it gets one more turn, in which `wait` raises Killed to unwind it.
- Work that is seldom needed in the end, such as starting the arms of a race that the first arm wins
  at once, is put off. It is done before anything could tell that it had been.
- Each process finds the scanning environment as it left it.

`wait` and `wake_first` have twins in `c_dispatcher.h`, which must change with them.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError, Killed, ProgramExit
from conicon.runtime.kernel.claims import FRESH, Leaders
from conicon.runtime.kernel.process import Process, Roster, WaitQueue
from conicon.runtime.scanning import scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn, Protocol

    from greenlet import greenlet

    from conicon.runtime.values.base import Entity

    class Postponed(Protocol):
        def catch_up(self) -> None: ...

    class Distant(Postponed, Protocol):
        due: int  # the time of the timer that it will set


DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

SPARE_GREENLETS = 64


class Deadlock(IconError):
    def __init__(self) -> None:
        super().__init__(720)


class Dispatcher:
    __slots__ = (
        "attention",  # call `preempt`: set by a tick, by the collector, and with `outranked`
        "outranked",  # a process of higher priority is ready
        "current",
        "main",
        "living",
        "ready",
        "leaders",
        "postponed",  # work to do before the next switch, if it is still needed by then
        "distant",  # work to do at the next tick, or before the program rests
        "successor",  # who runs when the running process has returned, if that is already known
        "has_hooks",  # a subclass wants to see each wait and waking, so C must not skip them
        "scan",  # for `c_switching.c`
        "root",
        "report",
        "running_greenlet",
        "_switch",
        "_starter",
        "_hops",  # see `starter_for`
        "_spares",  # workers that have no process to run
    )

    puts_off_arms = True  # not if every choice is shown, or drawn from a seed

    root: greenlet
    report: Callable[[Exception], None]
    running_greenlet: Callable[[], greenlet]
    _switch: Callable[[greenlet], object]
    _starter: greenlet

    def __init__(self) -> None:
        self.attention = self.outranked = self.has_hooks = False
        self.current = self.main = Process(0, None)
        self.living = Roster()
        self.living.add(self.main)
        self.ready = WaitQueue("its turn")
        self.leaders = Leaders()
        self.scan = scan
        self.postponed: list[Postponed] = []
        self.distant: list[Distant] = []
        self.successor: Process | None = None
        self._hops: list[greenlet] = []
        self._spares: list[greenlet] = []

    def use_greenlets(self) -> None:
        """Make the caller's greenlet the root, and create the greenlet that starts all others.

        A greenlet begins at the stack depth of the one that starts it, so a chain of processes or
        co-expressions that started each other would overflow. Call this before `main`, while the
        stack is shallow.
        """
        from greenlet import getcurrent, greenlet

        def start_greenlets() -> None:
            self.root.switch()
            while True:
                (self._hops.pop() if self._hops else greenlet(self._work, self.root)).switch()

        self.running_greenlet, self._switch = getcurrent, greenlet.switch
        self.root = self.main.base = self.main.active = getcurrent()
        self._starter = greenlet(start_greenlets)
        self._starter.switch()

    def starter_for(self, fresh: greenlet) -> greenlet:
        """The greenlet to switch to in order to start `fresh` on a shallow stack.

        The starter keeps alive whatever it last switched to. So it switches to a *hop*, a child of
        `fresh` that ends at once. That starts `fresh`, with the hop as its argument.
        """
        from greenlet import greenlet

        self._hops.append(greenlet(self.running_greenlet, fresh))
        return self._starter

    def start(self, process: Process) -> None:
        """Make a new process ready. It does not run until the current one waits or is preempted."""
        self.admit(process)
        self.ready.add(process)

    def admit(self, process: Process) -> None:
        self.living.add(process)

    def wake(self, process: Process) -> None:
        """Make ready a process that is on no queue. This never switches."""
        self.ready.add(process)
        if process.priority < self.current.priority:
            self.attention = self.outranked = True

    def wake_ahead(self, process: Process) -> None:
        """Make a process ready ahead of its equals, with a claim that its family must respect."""
        process.claim, process.delays_rival = FRESH, False
        self.leaders.appoint(process)
        self.ready.add_first(process)

    def wake_all(self, queue: WaitQueue) -> None:
        while queue.waiting:
            self.wake(queue.take())

    def wake_first(self, queue: WaitQueue) -> None:
        """The same as `wake(queue.take())`, but faster when two processes take turns."""
        process = queue.sole
        ready = self.ready
        if process is None or ready.waiting:
            self.wake(queue.take())
            return
        ready.sole = process
        ready.waiting = queue.waiting
        process.queue = ready
        queue.sole = None
        queue.waiting = 0
        if process.priority < self.current.priority:
            self.attention = self.outranked = True

    def wait(self, queue: WaitQueue | None, awaited: Entity | None = None) -> None:
        """Run other processes until this one is taken from `queue` and woken.

        With no queue, the caller has already put it among the ready ones. `awaited` is the value
        that a deadlock report names. Raises Killed if the process is killed meanwhile, and Expired
        if its time runs out.
        """
        if self.postponed:
            self.catch_up()
        process = self.current
        ready = self.ready
        successor = ready.sole
        if queue is not None:
            if process.alarm is not None and not process.alarm.is_watched and queue is not ready:
                process.alarm.prepare_to_wait()
            process.slice_end = 0
            process.awaited = awaited
            if not queue.waiting:
                queue.sole = process
                queue.waiting = 1 << process.priority
                process.queue = queue
            elif queue is not ready:
                queue.add(process)
            elif successor is None or successor.priority > process.priority:
                queue.add(process)
                successor = None
        if successor is None:
            while not ready.waiting:
                self._rest()
            successor = ready.take()
        elif queue is ready:  # the two change places
            ready.sole, ready.waiting = process, 1 << process.priority
            process.queue, successor.queue = ready, None
        else:
            ready.sole = successor.queue = None
            ready.waiting = 0
        if self.leaders:
            successor = self.leaders.substitute(successor, ready)
        self.outranked = False
        if successor is not process:
            subject = scan.subject
            position = scan.pos
            stream = scan.stream
            self.current = successor
            target = successor.active
            if target is None:
                target = self._spares.pop() if self._spares else self._starter
            del successor
            switch = self._switch  # quicker than finding a greenlet's method
            switch(target)
            scan.subject = subject
            scan.pos = position
            scan.stream = stream
        process.awaited = None
        if process.must_unwind:
            self._unwind(process)

    def _unwind(self, process: Process) -> NoReturn:
        raise Killed if process.dead or process.alarm is None else process.alarm.expiry()

    def set_priority(self, process: Process, priority: int) -> None:
        queue = process.queue
        if queue is not None:
            queue.remove(process)
        process.priority = priority
        if queue is not None:
            queue.add(process)
        if self.ready.holds_above(self.current.priority):
            self.attention = self.outranked = True

    def retire(self, process: Process) -> None:
        """Make a process dead at once. If it has a stack, it unwinds that on its next turn."""
        process.dead = process.must_unwind = True
        self.living.remove(process)
        if self.leaders:
            self.leaders.dismiss(process)
        if process.queue is not None:
            process.queue.remove(process)
        if process.cancel is not None:
            process.cancel()
            process.cancel = None
        if process.deadline is not None:
            process.deadline.abandon(process)
        while process.guards:
            process.guards.pop().release()
        if process.results is not None:
            process.results.end()
        if process.watchers is not None:
            self.wake_all(process.watchers)
        if process.base is not None and process is not self.current:
            process.priority = self.current.priority
            self.ready.add(process)

    def fail(self, error: Exception) -> NoReturn:
        """End the program with an error that nothing handled, or only a contained process."""
        process = None if isinstance(error, Deadlock) else self.current
        while process is not None and process.containment is None:
            process = process.parent
        if process is not None and process.containment is not None:
            process.containment.end(process, error)
            raise Killed
        self.report(error)
        raise ProgramExit(1)

    def _work(self) -> None:
        """The life of a greenlet, which runs one process after another."""
        worker, switch = self.running_greenlet(), self._switch
        while True:
            self._run_current(worker)
            if self.successor is not None:
                self.current, self.successor = self.successor, None
            else:
                self.current = self._choose()
            self.outranked = False
            target = self.current.active
            if target is None:
                continue
            if len(self._spares) == SPARE_GREENLETS:
                # A greenlet that returns switches to its parent, which would otherwise be `root`.
                worker.parent = target
                return
            self._spares.append(worker)
            switch(target)

    def _choose(self) -> Process:
        if self.postponed:
            self.catch_up()
        while not self.ready.waiting:
            self._rest()
        chosen = self.ready.take()
        return self.leaders.substitute(chosen, self.ready) if self.leaders else chosen

    def _run_current(self, worker: greenlet) -> None:
        process = self.current
        process.base = process.active = worker
        scan.subject, scan.pos, scan.stream = "", 1, process.subject
        process.subject = None
        try:
            try:
                run = process.run
                if run(process):
                    process.subject = scan.stream
                    process.base = process.active = scan.stream = None
                    return
            except Exception as error:
                self.fail(error)
        except Killed:
            pass
        if not process.dead:
            self.retire(process)
        process.base = process.active = process.coexpression = scan.stream = None

    def catch_up(self) -> None:
        """Do the postponed work."""
        postponed, self.postponed = self.postponed, []
        for work in postponed:
            work.catch_up()

    def catch_up_fully(self) -> None:
        """Do the distant work as well."""
        self.postponed += self.distant
        self.distant.clear()
        self.catch_up()

    def _rest(self) -> None:
        if self.distant:
            self.catch_up_fully()
        else:
            self._idle()

    def _idle(self) -> None:
        """Called, again and again, for as long as no process is ready."""
        raise NotImplementedError
