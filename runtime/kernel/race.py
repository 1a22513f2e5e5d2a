"""Concurrent alternation, `e1 ! e2`: scheduling the arms, and killing them.

Each operand is an *arm*: a process that runs a generator and *offers* its results, one at a time,
to the *parent*, which is the process that evaluates the `!`. A `Contest` is the state that they
share, and a `Race` is the parent's iterator over the offers. The *winner* is the arm whose result
the parent took last.

Invariants:

- The arms start only once the parent is waiting for their first result.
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
from conicon.runtime.errors import Killed, ProgramExit
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.clock import duration
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.scanning import scan
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import to_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from conicon.runtime.values.base import Numeric, Value

    _Doze = tuple[int, str, int]

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

# Takes the place of a dead arm's generator, so that the generator and all that it holds are freed.
NO_VALUES: Iterator[Value] = iter(())


def _offer_first(arm: Process) -> bool:
    arm.values = arm.begin()
    arm.run = _offer_next
    return _offer_next(arm)


def _offer_next(arm: Process) -> bool:
    """Between results an arm needs no stack: all of its state is in its generator."""
    contest = arm.contest
    assert contest is not None
    for value in arm.values:
        if value is not FAIL:
            contest.offers.append((arm, value))
            contest.notify()
        return True
    contest.dismiss(arm)
    return False


@shows("sleep($milliseconds)")
def doze(milliseconds: Numeric) -> _Doze:
    """Begin a `sleep` that is a whole arm, and give what `end_doze` needs afterwards.

    The arm then yields FAIL instead of waiting, so a timeout that loses has no stack to unwind.
    """
    return kernel.doze(duration(to_number(milliseconds))), scan.subject, scan.pos


def end_doze(saved: _Doze) -> None:
    """Restore the scanning environment of an arm that has woken from `doze`."""
    deadline, scan.subject, scan.pos = saved
    kernel.note_waking(deadline)


class Contest:
    __slots__ = ("owner", "arms", "offers", "winner", "waiter")

    def __init__(self) -> None:
        self.owner = kernel.current
        self.arms: dict[Process, None] = {}
        self.offers: list[tuple[Process, Value]] = []
        self.winner: Process | None = None
        self.waiter = WaitQueue("a result of its `!`")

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
        for arm in self.arms:
            arm.contest = None
        self.arms.clear()
        self.offers.clear()
        self.winner = None

    def dismiss(self, arm: Process) -> None:
        """Drop an arm that has no more results."""
        arm.contest = None
        del self.arms[arm]
        for journal in arm.journals or ():
            journal.detach_if_idle()
        if not self.arms:
            self.notify()


class Race:
    """The parent's handle: an iterator of results. The arms die when it is dropped.

    Compiled code drops it as soon as backtracking cannot reach it, whether it lies in that
    procedure's frame or in that of an abandoned generator.
    """

    __slots__ = ("contest", "unstarted", "starts_ahead")

    contest: Contest
    unstarted: tuple[int, tuple[Any, ...]] | None
    starts_ahead: bool  # whether its arms go ahead of the other ready processes

    def __iter__(self) -> Race:
        return self

    def __next__(self) -> Value:
        contest = self.contest
        if self.unstarted is not None:
            self._start_arms(*self.unstarted)
        refused, contest.winner = contest.winner, None
        if refused is not None and not refused.dead:
            if refused.contests and not contest.offers and _has_offer_to_collect(refused):
                kernel.wake_ahead(refused)
            else:
                kernel.wake(refused)
        while not contest.offers:
            if not contest.arms:
                raise StopIteration
            kernel.wait(contest.waiter)
        kernel.current.claim = FRESH
        winner, value = contest.offers.pop(0)
        contest.winner = winner
        if winner.last_match is not None:
            kernel.current.last_match, winner.last_match = winner.last_match, None
        return value

    def _start_arms(self, count: int, operands: tuple[Any, ...]) -> None:
        """The parent waits right after this, so no arm can run while it is elsewhere."""
        self.unstarted = None
        contest = self.contest
        owner = contest.owner
        owner.contests.append(contest)
        shared = operands[count:]
        number = 0
        while number < count:
            arm = Process(owner.priority, scan.stream)
            arm.run = _offer_first
            arm.expression = operands[number], shared
            arm.parent = owner
            arm.founder = owner.founder or owner
            arm.deadline = owner.deadline
            arm.contest = contest
            arm.arm_number = number = number + 1
            contest.arms[arm] = None
            kernel.start(arm)
        if self.starts_ahead and kernel.ready.size() > count:
            for arm in reversed(contest.arms):
                kernel.ready.remove(arm)
                kernel.ready.add_first(arm)

    def __del__(self) -> None:
        contest = self.contest
        if contest in contest.owner.contests:
            contest.owner.contests.remove(contest)
            _abandon([contest])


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


def start_race(arms: int, *operands: Any) -> Race:
    """Make a race whose arms start when its first result is asked for.

    The first `arms` operands are their bodies. The rest are the locals that each body is given.
    """
    race = Race()
    race.contest = Contest()
    race.unstarted = arms, operands
    race.starts_ahead = False
    return race


def abandon_since(process: Process, count: int) -> None:
    """Kill the arms of all of a process's races but the first `count`."""
    contests = process.contests[count:]
    del process.contests[count:]
    _abandon(contests)


def _abandon(contests: list[Contest]) -> None:
    """Kill all the arms, nested ones too. All but the winners give back their reads."""
    victims: list[Process] = []
    losers: set[Process] = set()
    readers: list[Process] = []
    for contest in contests:
        winner = None if contest.owner in losers else contest.winner
        for arm in contest.arms:
            arm.contest = None
            victims.append(arm)
            if arm is not winner:
                losers.add(arm)
                if arm.journals:
                    readers.append(arm)
            if arm.contests:
                contests += arm.contests
                arm.contests.clear()
        contest.arms, contest.offers, contest.winner = {}, [], None
    for reader in readers:
        _give_back(reader, losers)
    for arm in victims:
        kernel.retire(arm)
        arm.values = NO_VALUES
        if arm.journals:
            for journal in arm.journals:
                journal.detach_if_idle()


def _give_back(reader: Process, losers: set[Process]) -> None:
    for journal in reader.journals or ():
        journal.give_back(losers)


def kill(process: Process) -> None:
    """Kill a process and its arms. An arm that is killed gives back its tentative reads.

    Raises Killed if the current process is among them, and ends the program if `process` is main.
    """
    if process is kernel.main:
        raise ProgramExit(0)
    if process.dead:
        return
    abandon_since(process, 0)
    if process.contest is not None:
        _give_back(process, {process})
        process.contest.dismiss(process)
        process.values = NO_VALUES
    kernel.retire(process)
    if kernel.current.dead:
        raise Killed


def family(process: Process) -> Iterable[Process]:
    """A process with its arms, and theirs."""
    members = [process]
    for member in members:
        members += [arm for contest in member.contests for arm in contest.arms]
    return members
