"""When the collector runs: each allocation pays for K units of its work, and idle time is free.

Invariants:

- CPython's callback only registers nodes and records debts. The work is done in steps, at
  preemption points and in idle time.
- A process does not pay for what a lower priority has allocated: see `debts`.
- A priority that allocates again before it has paid runs only the collector until that overdue part
  is done. So allocation cannot outrun collection.
"""

from __future__ import annotations

from time import monotonic

from conicon.runtime.collector import barriers, cycles, disposal, nursery
from conicon.runtime.collector.allocation import Meter
from conicon.runtime.collector.debts import Debts
from conicon.runtime.collector.loops import loops
from conicon.runtime.cpython import (
    collect_nursery,
    collect_only_nursery,
    freeze_heap,
    get_ident,
    nursery_objects,
    nursery_survivors,
)
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import ALL_WORK
from conicon.runtime.program import PYTHON, program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DEFAULT_WORK = 8
STEP = 200  # units, each of about a microsecond

# CPython takes what a step frees off the nursery's count, so it could fill up unnoticed.
_STEPS_PER_NURSERY = 16

# A collection begins when allocation since the last has reached a part of what survived that.
_FEWEST_ALLOCATIONS = 8000
_PART_WHEN_BUSY, _PART_WHEN_IDLE = 1, 16
# The rate rises each time that allocation during a collection reaches this part of the same.
_PART_FOR_HASTE = 4
# Or after a rest this many times as long as the last one took: a few nodes may hold much text.
_REST, _SHORTEST_REST_SECONDS = 20, 0.05
# Limits the work that is done when nothing is owed, as preemption points may be very frequent.
_SECONDS_BETWEEN_BACKGROUND_STEPS = 0.001


class _Throttle:
    """Calling it gives True at most once in each _SECONDS_BETWEEN_BACKGROUND_STEPS."""

    _next = 0.0

    def __call__(self) -> bool:
        now = monotonic()
        if now < self._next:
            return False
        self._next = now + _SECONDS_BETWEEN_BACKGROUND_STEPS
        return True


class Collector:
    _keeps_registry = True

    def __init__(self, work: int) -> None:
        self.collections = 0
        self._work = work
        self._registry: cycles.Blocks = []
        self._steps: Iterator[int] | None = None  # of the collection in progress
        self._allocated = self._survived = 0
        self._steps_taken = 0
        self._debts = Debts()
        self._allocator = 0  # the priority that was charged last
        self._meter = Meter()
        self._sizer: nursery.NurserySizer | None = None
        self._thread = get_ident()
        self._has_run = True
        self._rest_until = self._work_seconds = 0.0
        self._may_work_in_background, self._may_empty = _Throttle(), _Throttle()

    def start(self) -> None:
        """Take over from CPython's collector, which keeps only the nursery."""
        if self._work == ALL_WORK:
            size = 1
        elif PYTHON in program.features:  # a cycle of Python's objects can die only in the nursery
            size = nursery.LARGEST
        else:
            size, self._sizer = nursery.SMALLEST, nursery.NurserySizer()
        collect_only_nursery(size, self.on_young_collection)

    def on_young_collection(self, phase: str, outcome: dict[str, int]) -> None:
        """Register the nursery's survivors. CPython may call this at any allocation."""
        if get_ident() != self._thread:
            return
        if phase == "start":
            if self._sizer is not None:
                self._sizer.before_collection()
            if self._meter.expects_large:
                loops.hide_long_lists(nursery_objects())
        else:
            nodes = loops.nodes_among(nursery_survivors())
            freeze_heap()
            counted, uncounted = self._meter.read(nodes)
            self.register(nodes)
            self._share_out(counted, uncounted)
            if self._sizer is not None:
                self._sizer.after_collection(counted, found_cycles=outcome["collected"] > 0)

    def register(self, nodes: list[object]) -> None:
        cycles.extend(self._registry, nodes)

    def _share_out(self, counted: int, uncounted: int) -> None:
        """Charge the lowest priority that has run, since the nursery may hold its objects."""
        finder = kernel.current.priority
        lowest, kernel.displaced = max(finder, kernel.displaced), 0
        if self._debts.holds(lowest):  # it has run only the collector, which takes memory too
            self._charge(lowest, uncounted)
            self._charge(finder, counted)
        else:
            self._charge(lowest, counted + uncounted)

    def _charge(self, priority: int, allocations: int) -> None:
        if not allocations:
            return
        self._allocated += allocations
        self._allocator = priority
        if self._steps or self._is_due(_PART_WHEN_BUSY) or self._work == ALL_WORK:
            # Some nodes take more than K units to reclaim. The rate rises until it keeps up.
            lag = self._allocated * _PART_FOR_HASTE // max(_FEWEST_ALLOCATIONS, self._survived)
            self._debts.charge(priority, allocations * self._work * (1 + lag))
            kernel.ticked = kernel.attention = True

    def _is_due(self, part: int) -> bool:
        return self._allocated >= max(_FEWEST_ALLOCATIONS, self._survived // part)

    def _has_rested(self) -> bool:
        return self._allocated > 0 and monotonic() >= self._rest_until

    def empty_nursery(self) -> None:
        """Register the young nodes now. A young list could otherwise grow large unnoticed."""
        collect_nursery()

    def in_long_operation(self) -> None:
        """Register the operation's growing result before it is too large to scan in one step."""
        self._meter.expects_large = True
        if self._work == ALL_WORK or self._may_empty():
            self.empty_nursery()

    def at_preemption_point(self) -> bool:
        """Pay a step of the debt. True if the process must pay another before it goes on."""
        self._has_run = True
        priority, debts = kernel.current.priority, self._debts
        if not debts.are_payable_by(priority):
            if not kernel.clock.virtual and self._may_work_in_background():
                self._work_in_background(priority)
            return False
        while self._work == ALL_WORK and self.step():
            pass
        while kernel.clock.virtual and debts.overdue(priority):  # virtual time stands still
            self.step()
        if debts.are_payable_by(priority) and self.step() and debts.are_payable_by(priority):
            kernel.ticked = kernel.attention = True
        account = None if kernel.clock.virtual else debts.overdue(priority)
        if account is not None and not account.is_held:
            self.empty_nursery()  # so that later objects are charged to other priorities
            account.is_held = True
        return account is not None

    def _work_in_background(self, priority: int) -> None:
        is_lowest = priority >= self._allocator and not kernel.ready.holds_below(priority)
        if is_lowest and (self._steps or self._has_rested()):
            self.step()
        may_wait = self._sizer and not self._meter.expects_large and self._sizer.may_wait()
        if not may_wait and self._may_empty():
            self.empty_nursery()

    def when_idle(self) -> float:
        """Do a step if one is worth doing. Gives the seconds until the next may be."""
        if self._steps is None:
            self.empty_nursery()
            if not self._is_due(_PART_WHEN_IDLE):
                rest = self._rest_until - monotonic() if self._has_run else float("inf")
                if rest > 0:
                    return rest
        self._meter.release_nodes()
        self.step()
        return 0.0

    def note_activity(self) -> None:
        """Note that a process is about to run, and so may make more garbage."""
        self._has_run = True

    def step(self, units: int = STEP) -> bool:
        """Begin a collection or go on with one. False when it has ended."""
        self._steps_taken += 1
        if self._steps_taken % _STEPS_PER_NURSERY == 0:
            self.empty_nursery()
        self._debts.pay(units)
        steps = self._steps = self._steps or self._collection()
        began = monotonic()
        barriers.watch.peeking = True
        try:
            for done in steps:
                units -= done
                if units <= 0:
                    return True
        finally:
            barriers.watch.peeking = False
            self._work_seconds += monotonic() - began
        self._rest_until = monotonic() + max(_SHORTEST_REST_SECONDS, _REST * self._work_seconds)
        self._steps, self._work_seconds = None, 0.0
        self._debts.accounts.clear()
        return False

    def _collection(self) -> Iterator[int]:
        candidates, self._registry = self._registry, []
        self._allocated, self._has_run = 0, False
        collection = cycles.Collection(self._keeps_registry)
        yield from collection.run(candidates)
        self._survived = collection.size
        collection.survivors += self._registry
        self._registry = collection.survivors
        self.collections += 1

    def collect_all(self) -> None:
        """Reclaim everything that is dead now. Other processes run between the steps."""
        while True:
            self.empty_nursery()
            self._meter.release_nodes()
            stacks = disposal.discarded.stacks
            goal = self.collections + 1 + (self._steps is not None)
            while self.collections < goal:
                self.step()
                if kernel.attention:
                    kernel.preempt()
            if disposal.discarded.stacks == stacks:
                return
            kernel.wait(kernel.ready)  # what those stacks hold dies only when they have unwound
