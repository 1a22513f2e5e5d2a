"""Processes, and the one kind of queue on which they wait."""

from __future__ import annotations

from itertools import count

from conicon.runtime.cpython import OrderedDict
from conicon.runtime.values.base import Entity, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from greenlet import greenlet

    from conicon.runtime.declare import Function
    from conicon.runtime.kernel.coexpressions import CoExpression
    from conicon.runtime.kernel.containment import Containment
    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.kernel.guards import Lock
    from conicon.runtime.kernel.race import Contest
    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.journal import Journal
    from conicon.runtime.streams.pipe import Pipe

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

LOWEST_PRIORITY = 15
_PAGE_BITS = 10

serials = count(1)


class Process(Entity):
    """Every kind of process is of this one class, so that CPython specialises the scheduler."""

    __slots__ = (
        "serial",
        "priority",
        "dead",
        "must_unwind",  # its wait has been ended by its death or by its deadline
        "subject",  # the &subject that it starts with
        "run",  # its body; if that returns True, it is called again when the process next wakes
        "expression",  # a generator function and its arguments, until it first runs
        "values",  # an arm's results
        "base",  # the greenlet that runs its body
        "active",  # the greenlet to switch to: `base`, or that of a co-expression
        "coexpression",
        "slice_end",  # 0 until a tick finds it running
        "queue",
        "awaited",  # the value that it waits on, for the deadlock report
        "cancel",  # a function that cancels the timer or the device wait that it is in
        "deadline",  # see `deadlines`
        "alarm",
        "timed_out",
        "containment",  # if an error is to end this process alone
        "last_match",  # of a pattern, for `group`; an arm that has none uses its parent's
        "guards",
        "reenters",  # the guard that it left to wait on a condition
        "watchers",  # the processes that wait for it to die
        "results",
        "parent",  # only an arm has one
        "founder",  # an arm's first ancestor that is no arm
        "claim",  # the ticks until its claim lapses: see `claims`
        "run_since_tick",  # nanoseconds
        "delays_rival",  # it has run in the turn of another member of its family
        "contest",  # the `!` that it is an arm of, until it leaves
        "opening_due",  # when its first sleep ends, if it is an arm that was started late
        "opening_duration",  # how long that sleep was expected to be
        "arm_number",  # 0 if it is no arm
        "contests",  # its unfinished `!` expressions
        "unseen",  # what C code holds while it waits, for the collector: see `c_slots.h`
        "tally",  # see `collector.cycles`
        "journals",  # of the streams that it has read tentatively
    )

    type_name = "process"
    sort_rank = 6
    expected_error = 702

    run: Callable[[Process], bool]
    expression: tuple[Function, tuple[Value, ...]]
    values: Iterator[Value]

    def __init__(self, priority: int, subject: Value, serial: int = 0) -> None:
        self.serial = serial or next(serials)
        self.priority = priority
        self.dead = self.must_unwind = self.delays_rival = self.timed_out = False
        self.subject = subject
        self.base: greenlet | None = None
        self.active: greenlet | None = None
        self.coexpression: CoExpression | None = None
        self.slice_end = self.arm_number = self.claim = self.run_since_tick = 0
        self.opening_due = self.opening_duration = 0
        self.queue: WaitQueue | None = None
        self.awaited: Entity | None = None
        self.cancel: Callable[[], None] | None = None
        self.deadline: Deadline | None = None
        self.alarm: Deadline | None = None
        self.containment: Containment | None = None
        self.last_match: Match | str | None = None
        self.guards: list[Lock] = []
        self.reenters: Lock | None = None
        self.watchers: WaitQueue | None = None
        self.results: Pipe | None = None
        self.parent: Process | None = None
        self.founder: Process | None = None
        self.contest: Contest | None = None
        self.contests: list[Contest] = []
        self.journals: set[Journal] | None = None
        self.unseen: Sequence[object] = ()

    def begin(self) -> Iterator[Value]:
        """Call the process's expression, and give the generator of its results."""
        body, captured = self.expression
        del self.expression
        values: Iterator[Value] = body(*captured)
        return values

    def serial_number(self) -> int:
        return self.serial

    def image(self) -> str:
        return f"process_{self.serial}"

    def size(self) -> int:
        """The number of results produced so far."""
        return self.results.origin + len(self.results.buffer) if self.results else 0

    def elements(self) -> Iterator[Value]:
        from conicon.runtime.kernel.processes import results_of

        return results_of(self).elements()


class WaitQueue:
    """Processes in order of priority, then of arrival. Every operation takes constant time.

    Bit n of `waiting` is set when priority n has a process, and `levels` is keyed by that bit. Most
    queues hold at most one process, which is kept in `sole` instead of a level. The scheduler's
    fast paths read and write `sole` and `waiting` directly.
    """

    __slots__ = ("purpose", "levels", "waiting", "sole")

    def __init__(self, purpose: str) -> None:
        self.purpose = purpose
        self.levels: dict[int, OrderedDict[Process, None]] = {}
        self.waiting = 0
        self.sole: Process | None = None

    def size(self) -> int:
        return 1 if self.sole else sum(map(len, self.levels.values()))

    def add(self, process: Process) -> None:
        process.queue = self
        if not self.waiting:
            self.sole = process
            self.waiting = 1 << process.priority
            return
        levels = self.levels
        if self.sole is not None:
            if self.waiting not in levels:
                levels[self.waiting] = OrderedDict()
            levels[self.waiting][self.sole] = None
            self.sole = None
        bit = 1 << process.priority
        if bit not in levels:
            levels[bit] = OrderedDict()
        levels[bit][process] = None
        self.waiting |= bit

    def add_first(self, process: Process) -> None:
        """Add a process ahead of the others of its priority."""
        self.add(process)
        if self.sole is None:
            self.levels[1 << process.priority].move_to_end(process, False)

    def take(self) -> Process:
        process = self.sole
        if process is not None:
            self.sole = process.queue = None
            self.waiting = 0
            return process
        waiting = self.waiting
        bit = waiting & -waiting
        level = self.levels[bit]
        first: Process = level.popitem(False)[0]
        if not level:
            self.waiting = waiting ^ bit
        first.queue = None
        return first

    def remove(self, process: Process) -> None:
        if self.sole is not None:
            self.take()
            return
        bit = 1 << process.priority
        level = self.levels[bit]
        del level[process]
        if not level:
            self.waiting ^= bit
        process.queue = None

    def holds_above(self, priority: int) -> bool:
        """Whether a process of higher priority, which is a lower number, is waiting."""
        return bool(self.waiting & ((1 << priority) - 1))

    def holds_below(self, priority: int) -> bool:
        return self.waiting >> priority > 1


class Roster:
    """The living processes in order of birth, on pages, so that no dictionary grows large."""

    def __init__(self) -> None:
        self._pages: dict[int, dict[Process, None]] = {}

    def add(self, process: Process) -> None:
        try:
            self._pages[process.serial >> _PAGE_BITS][process] = None
        except KeyError:
            self._pages[process.serial >> _PAGE_BITS] = {process: None}

    def remove(self, process: Process) -> None:
        page = self._pages[number := process.serial >> _PAGE_BITS]
        del page[process]
        if not page:
            del self._pages[number]

    def __iter__(self) -> Iterator[Process]:
        return (process for page in self._pages.values() for process in page)
