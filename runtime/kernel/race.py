"""Concurrent alternation, `e1 ! e2`: scheduling the arms. `killing` ends them.

Each operand is an *arm*: a process that runs a generator and *offers* its results, one at a time,
to the *parent*, which is the process that evaluates the `!`. A `Contest` is the state that they
share, and a `Race` is the parent's iterator over the offers. The *winner* is the arm whose result
the parent took last.

Invariants:

- The arms start only once the parent is waiting for their first result.
- Only one arm starts at first, and often wins at once. The others start at the next switch, which
  is the first moment at which they could have run. On the real clock, one that begins with a
  `sleep` is never the first, and that sleep counts from the start of the race. If the next tick
  comes before its end, the arm starts only then.
- A parent that makes one such race after another keeps its turn until the next tick, as it would if
  it only read. So a writer of the same priority fills a pipe in one go.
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
from conicon.runtime.errors import IconError
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.acceleration import accelerate
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.clock import duration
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
    _Plan = tuple[int, int, Any, tuple[Any, ...]]  # the arguments of `start_race`
    # The number of arms, their bodies and locals, the serial before theirs, &subject, the deadline.
    _Unstarted = tuple[int, tuple[Any, ...], int, Value, Deadline | None]

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code


def _offer_first(arm: Process) -> bool:
    """An arm's first turn. If it is the first arm, the others are now due at the next switch."""
    contest = arm.contest
    if contest is not None and contest.unstarted is not None:
        kernel.postponed.append(contest)
    arm.run = _offer_next
    return _offer_next(arm)


def _offer_next(arm: Process) -> bool:
    """Between results an arm needs no stack: all of its state is in its generator."""
    contest = arm.contest
    assert contest is not None
    for value in arm.values:
        if value is not FAIL:
            contest.offer((arm, value))
        return True
    contest.dismiss(arm)
    return False


@shows("sleep($milliseconds)")
def doze(milliseconds: Numeric) -> _Doze:
    """Begin a `sleep` in an arm's own code, and give what `end_doze` needs afterwards.

    The arm then yields FAIL instead of waiting, so a timeout that loses has no stack to unwind.
    """
    arm = kernel.current
    # The left arm would have read its operand before the right one could change it.
    has_read = arm.opening_due and arm.arm_number == 1
    due = kernel.end_of_sleep(
        arm.opening_duration if has_read else duration(to_number(milliseconds))
    )
    kernel.doze(due)
    return due, scan.subject, scan.pos


def end_doze(saved: _Doze) -> None:
    """Restore the scanning environment of an arm that has woken from `doze`."""
    deadline, scan.subject, scan.pos = saved
    kernel.note_waking(deadline)


class Contest:
    """`start`, `offer` and `finish` have twins in `c_contests.h`, which must change with them."""

    __slots__ = (
        "owner",
        "arms",
        "offers",
        "winner",
        "waiter",
        "first",  # the number of the arm that starts first
        "unlisted",  # that arm, until it is counted among the living
        "unstarted",  # what is needed to start the others, until that is done
        "due",  # if the other arm begins with a sleep, when that ends; otherwise 0
        "duration",  # of that sleep
        "last_parent",  # the serial numbers of its last race: the parent's,
        "last_serial",  # and the one before those of the arms
        "surroundings",
    )

    def __init__(self) -> None:
        self.owner = kernel.current
        self.arms: dict[Process, None] = {}
        self.offers: list[tuple[Process, Value]] = []
        self.winner: Process | None = None
        self.waiter = WaitQueue("a result of its `!`")
        self.first = self.due = self.duration = self.last_parent = self.last_serial = 0
        self.unlisted: Process | None = None
        self.unstarted: _Unstarted | None = None
        self.surroundings = Race.surroundings

    def start(self, plan: _Plan) -> None:
        """The parent waits right after this, so no arm can run while it is elsewhere."""
        count, first, _, operands = plan
        owner = self.owner = kernel.current
        serial = next(serials) - 1
        for _ in range(1, count):
            next(serials)
        unstarted = count, operands, serial, scan.stream, owner.deadline
        owner.contests.append(self)
        if not kernel.puts_off_arms:
            for number in range(1, count + 1):
                kernel.start(self.prepare(Process(0, None, serial + number), number, unstarted))
            return
        nanoseconds = self.duration = _duration_of(plan)
        self.due = nanoseconds and kernel.clock.now() + nanoseconds
        self.first = first = first if nanoseconds else 1
        self.unstarted = unstarted
        arm = self.unlisted = self.unlisted or Process(0, None, serial + first)
        arm.serial = serial + first
        self.prepare(arm, first, unstarted)
        repeats = self.last_parent == owner.serial and self.last_serial == serial - count
        self.last_parent, self.last_serial = owner.serial, serial
        if nanoseconds <= DISTANT and not (nanoseconds and kernel.ticker.ticks_before(self.due)):
            kernel.ready.add(arm)
            return
        arm.run = _offer_next
        has_ticked = not kernel.distant or kernel.distant[-1] is not self
        if has_ticked:
            kernel.distant.append(self)
        if repeats and not has_ticked:
            kernel.ready.add_first(arm)
        else:
            kernel.ready.add(arm)

    def offer(self, offer: tuple[Process, Value]) -> None:
        self.offers.append(offer)
        waiter, parent = self.waiter, self.owner
        is_next = not kernel.ready.waiting & ((1 << parent.priority) - 1)
        if waiter.waiting and is_next and kernel.puts_off_arms:
            waiter.take()
            parent.delays_rival = False
            kernel.successor = parent
        else:
            self.notify()

    def finish(self) -> bool:
        """Kill the arms. True if one has won alone, and can be used again with this contest."""
        if self not in self.owner.contests:
            return False
        self.owner.contests.remove(self)
        arm = self.winner
        if arm is None or arm is not self.unlisted or arm.guards or arm.contests or arm.journals:
            abandon([self])
            return False
        arm.values = NO_VALUES
        arm.parent = arm.founder = arm.deadline = arm.subject = arm.coexpression = None
        arm.timed_out = False
        self.winner = self.unstarted = None
        self.owner = kernel.main
        return True

    def prepare(self, arm: Process, number: int, unstarted: _Unstarted) -> Process:
        """Make a process into one of the arms."""
        count, operands, _, arm.subject, arm.deadline = unstarted
        owner = arm.parent = self.owner
        arm.priority = owner.priority
        arm.run = _offer_first
        arm.values = operands[number - 1](*operands[count:])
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
                arm.opening_due, arm.opening_duration = self.due, self.duration
                kernel.admit(arm)
                kernel.ready.add_first(arm)
                if self.due and arm.priority < kernel.current.priority:
                    kernel.attention = kernel.outranked = True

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


# The contest of a race that one arm won alone, with that arm, kept for the next race. Making and
# ending a process would be most of such a race's cost. The arm is not among the living until
# something catches up with its race.
_spare: list[Contest] = []


class Race:
    """The parent's handle: an iterator of results. The arms die when it is dropped.

    Compiled code drops it as soon as backtracking cannot reach it, whether it lies in that
    procedure's frame or in that of an abandoned generator. `__next__` and `__del__` have twins too.
    """

    __slots__ = ("contest", "plan")

    contest: Contest | None  # None until it has started
    plan: _Plan
    surroundings: tuple[Any, ...]  # of the class

    def __iter__(self) -> Race:
        return self

    def __next__(self) -> Value:
        contest = self.contest
        if contest is None:
            contest = self.contest = _spare.pop() if _spare else Contest()
            contest.start(self.plan)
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
        if contest is not None and contest.finish():
            _spare[:] = [contest]


def _duration_of(plan: _Plan) -> int:
    """That of the opening sleep, or 0 if it is unknown. The arm meets any error for itself."""
    count, _, delay, operands = plan
    if delay is None or not kernel.clock.allows_late_timers:
        return 0
    try:
        milliseconds = delay(*operands[count:]) if callable(delay) else delay
        return 0 if milliseconds is None else duration(to_number(milliseconds))
    except IconError:
        return 0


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
    the one arm besides number `first` begins by sleeping, `delay` is for how long, or a function of
    those locals that gives that.
    """
    race = Race()
    race.contest = None
    race.plan = arms, first, delay, operands
    return race


# What the twins need of this module, in the order that `c_contests.h` has.
Race.surroundings = kernel, serials, DISTANT, NO_VALUES, _duration_of, _spare, Contest, FRESH
accelerate(Contest, Race)
