"""Concurrent alternation, `e1 ! e2`: scheduling the arms. `killing` ends them.

Each operand is an *arm*: a process that runs a generator and *offers* its results, one at a time,
to the *parent*, which is the process that evaluates the `!`. A `Contest` is the state that they
share, and a `Race` is the parent's iterator over the offers. The *winner* is the arm whose result
the parent took last.

Invariants:

- The arms start only once the parent is waiting for their first result.
- Only one arm starts at first, and often wins at once. The others start at the next switch, which
  is the first moment at which they could have run. On the real clock, one that begins with a long
  `sleep` waits for the next tick, and that sleep still counts from the start of the race.
- An arm that has offered a result is on no queue and has no stack. It is woken when the parent has
  taken that result and asks for another.
- An offer travels to the outermost race before any other arm runs, unless a parent on the way is
  waiting for something else. `claims` keeps that true across preemption points.
- When the `Race` is dropped all its arms die. Each but the winner gives back its tentative reads,
  through the streams' journals. The arms refer to the `Contest` and never to the `Race`, so they
  cannot keep it alive.
"""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.clock import MILLISECOND, duration
from conicon.runtime.kernel.killing import NO_VALUES, abandon
from conicon.runtime.kernel.process import Process, WaitQueue, serials
from conicon.runtime.kernel.ticker import DISTANT
from conicon.runtime.scanning import scan
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import to_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.values.base import Numeric, Value

    _Doze = tuple[int, str, int]
    # The number of arms, their bodies and locals, the serial before theirs, &subject, the deadline.
    _Unstarted = tuple[int, tuple[Any, ...], int, Value, Deadline | None]

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

# In milliseconds.
_SHORT_DELAY = DISTANT // MILLISECOND
_LONGEST_DELAY = 1 << 30


def _offer_first(arm: Process) -> bool:
    contest = arm.contest
    if contest is not None and contest.unstarted is not None:
        (kernel.distant if contest.timer_due else kernel.postponed).append(contest)
    arm.values = arm.begin()
    arm.run = _offer_next
    return _offer_next(arm)


def _offer_next(arm: Process) -> bool:
    """Between results an arm needs no stack: all of its state is in its generator."""
    contest = arm.contest
    assert contest is not None
    for value in arm.values:
        if value is FAIL:
            return True
        contest.offers.append((arm, value))
        waiter, parent = contest.waiter, contest.owner
        is_next = not kernel.ready.waiting & ((1 << parent.priority) - 1)
        if waiter.waiting and is_next and kernel.puts_off_arms:
            waiter.sole = parent.queue = None
            waiter.waiting = 0
            parent.delays_rival = False
            kernel.successor = parent
        else:
            contest.notify()
        return True
    contest.dismiss(arm)
    return False


@shows("sleep($milliseconds)")
def doze(milliseconds: Numeric) -> _Doze:
    """Begin a `sleep` in an arm's own code, and give what `end_doze` needs afterwards.

    The arm then yields FAIL instead of waiting, so a timeout that loses has no stack to unwind.
    """
    arm = kernel.current
    contest = arm.contest
    if contest is not None and contest.timer_due and arm.arm_number != contest.first:
        due, contest.timer_due = contest.timer_due, 0
    else:
        due = kernel.clock.now() + duration(to_number(milliseconds))
    kernel.doze(due)
    return due, scan.subject, scan.pos


def end_doze(saved: _Doze) -> None:
    """Restore the scanning environment of an arm that has woken from `doze`."""
    deadline, scan.subject, scan.pos = saved
    kernel.note_waking(deadline)


class Contest:
    __slots__ = (
        "owner",
        "arms",
        "offers",
        "winner",
        "waiter",
        "first",  # the number of the arm that starts first
        "unlisted",  # that arm, until it is counted among the living
        "unstarted",  # what is needed to start the others, until that is done
        "timer_due",  # if the other arm begins with a long sleep, when that ends; otherwise 0
    )

    def __init__(self) -> None:
        self.owner = kernel.current
        self.arms: dict[Process, None] = {}
        self.offers: list[tuple[Process, Value]] = []
        self.winner: Process | None = None
        self.waiter = WaitQueue("a result of its `!`")
        self.first = self.timer_due = 0
        self.unlisted: Process | None = None
        self.unstarted: _Unstarted | None = None

    def prepare(self, arm: Process, number: int, unstarted: _Unstarted) -> Process:
        """Make a process into one of the arms."""
        count, operands, _, arm.subject, arm.deadline = unstarted
        owner = arm.parent = self.owner
        arm.priority = owner.priority
        arm.run = _offer_first
        arm.expression = operands[number - 1], operands[count:]
        arm.founder = owner.founder or owner
        arm.contest = self
        arm.arm_number = number
        self.arms[arm] = None
        return arm

    def list_first_arm(self) -> None:
        if self.unlisted is not None and self.unstarted is not None:
            kernel.admit(self.unlisted)
            self.unlisted = None

    def catch_up(self) -> None:
        """Start the other arms, in the places that they would have had among the ready ones."""
        if self.unstarted is None or (self.unlisted and self.unlisted.run is _offer_first):
            return  # a spare contest may still be listed from an earlier race
        self.list_first_arm()
        unstarted, self.unstarted = self.unstarted, None
        for number in range(unstarted[0], 0, -1):
            if number != self.first:
                arm = self.prepare(Process(0, None, unstarted[2] + number), number, unstarted)
                kernel.admit(arm)
                kernel.ready.add_first(arm)

    def resume_winner(self) -> None:
        refused, self.winner = self.winner, None
        if refused is not None and not refused.dead:
            if refused.contests and not self.offers and _has_offer_to_collect(refused):
                kernel.wake_ahead(refused)
            else:
                kernel.wake(refused)

    def notify(self) -> None:
        """Put the parent ahead of the other arms, if it is waiting or on its way here."""
        if self.waiter.waiting:
            kernel.wake_ahead(self.waiter.take())
            return
        # A parent that is itself a suspended arm comes only when its own parent resumes it.
        process = self.owner
        while process.contest is not None and process.contest.winner is process:
            process = process.contest.owner
        if process.queue is kernel.ready:
            kernel.ready.remove(process)
            kernel.wake_ahead(process)

    def forget_arms(self) -> None:
        """Detach the arms without killing them, for the collector, which discards each itself."""
        self.list_first_arm()
        for arm in self.arms:
            arm.contest = None
        self.arms.clear()
        self.offers.clear()
        self.winner = self.unstarted = None

    def dismiss(self, arm: Process) -> None:
        """Drop an arm that has no more results."""
        arm.contest = None
        del self.arms[arm]
        self.catch_up()
        for journal in arm.journals or ():
            journal.detach_if_idle()
        if not self.arms:
            self.notify()


class _Spare:
    """The contest of a race that one arm won alone, with that arm, kept for the next race.

    Making and ending a process would be most of such a race's cost. The arm is not among the living
    until something catches up with its race.
    """

    contest: Contest | None = None


_spare = _Spare()


class Race:
    """The parent's handle: an iterator of results. The arms die when it is dropped.

    Compiled code drops it as soon as backtracking cannot reach it, whether it lies in that
    procedure's frame or in that of an abandoned generator.
    """

    __slots__ = ("contest", "plan")

    contest: Contest | None  # None until it has started
    plan: tuple[int, int, Value, tuple[Any, ...]]  # the arguments of `start_race`

    def __iter__(self) -> Race:
        return self

    def __next__(self) -> Value:
        contest = self.contest
        if contest is None:
            contest = self.contest = _start(*self.plan)
            del self.plan
        elif contest.winner is not None:
            contest.resume_winner()
        while not contest.offers:
            if not contest.arms:
                raise StopIteration
            kernel.wait(contest.waiter)
        parent = kernel.current
        parent.claim = FRESH
        winner, value = contest.offers.pop(0)
        contest.winner = winner
        if winner.last_match is not None:
            parent.last_match, winner.last_match = winner.last_match, None
        return value

    def __del__(self) -> None:
        contest = self.contest
        if contest is None or contest not in contest.owner.contests:
            return
        contest.owner.contests.remove(contest)
        arm = contest.winner
        if arm is None or arm is not contest.unlisted or arm.guards or arm.contests or arm.journals:
            abandon([contest])
            return
        arm.values = NO_VALUES
        arm.parent = arm.founder = arm.deadline = arm.subject = arm.coexpression = None
        arm.timed_out = False
        contest.winner = contest.unstarted = None
        contest.owner = kernel.main
        _spare.contest = contest


def _start(count: int, first: int, delay: Value, operands: tuple[Any, ...]) -> Contest:
    """The parent waits right after this, so no arm can run while it is elsewhere."""
    owner = kernel.current
    serial = next(serials) - 1
    for _ in operands[1:count]:
        next(serials)
    unstarted = count, operands, serial, scan.stream, owner.deadline
    contest, _spare.contest = _spare.contest or Contest(), None
    contest.owner = owner
    owner.contests.append(contest)
    clock = kernel.clock
    if type(delay) is int and _SHORT_DELAY < delay < _LONGEST_DELAY and clock.allows_late_timers:
        contest.timer_due = clock.now() + delay * MILLISECOND
    else:
        contest.timer_due, first = 0, 1
    contest.first = first
    if not kernel.puts_off_arms:
        for number in range(1, count + 1):
            kernel.start(contest.prepare(Process(0, None, serial + number), number, unstarted))
        return contest
    contest.unstarted = unstarted
    arm = contest.unlisted = contest.unlisted or Process(0, None, serial + first)
    arm.serial = serial + first
    kernel.ready.add(contest.prepare(arm, first, unstarted))
    return contest


def _has_offer_to_collect(arm: Process) -> bool:
    """Whether a race within a suspended arm has a result that no one has taken yet."""
    suspended = [arm]
    for each in suspended:
        for contest in each.contests:
            if contest.offers:
                return True
            if contest.winner is not None:
                suspended.append(contest.winner)
    return False


def start_race(arms: int, first: int, delay: Value, *operands: Any) -> Race:
    """Make a race whose arms start when its first result is asked for.

    The first `arms` operands are their bodies. The rest are the locals that each body is given. If
    the one arm besides number `first` begins by sleeping, `delay` is for how long.
    """
    race = Race()
    race.contest = None
    race.plan = arms, first, delay, operands
    return race
