"""Concurrent alternation, `e1 ! e2`: scheduling the arms, and killing them."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import Killed, ProgramExit
from conicon.runtime.kernel import scheduler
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

kernel = scheduler.kernel  # CPython calls the methods of an imported name slowly

# What an arm is left with, once what it has suspended can no longer be resumed or given back.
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
    """An arm's own `sleep`. It then suspends with FAIL, so a timeout has no stack to unwind."""
    return kernel.doze(duration(to_number(milliseconds))), scan.subject, scan.pos


def end_doze(saved: _Doze) -> None:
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
        """Put the waiting parent ahead of the other arms."""
        if self.waiter.waiting:
            kernel.wake_ahead(self.waiter.take())

    def forget_arms(self) -> None:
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

    __slots__ = ("contest",)

    contest: Contest

    def __iter__(self) -> Race:
        return self

    def __next__(self) -> Value:
        contest = self.contest
        refused, contest.winner = contest.winner, None
        if refused is not None and not refused.dead:
            kernel.wake(refused)
        while not contest.offers:
            if not contest.arms:
                raise StopIteration
            kernel.wait(contest.waiter)
        contest.winner, value = contest.offers.pop(0)
        return value

    def __del__(self) -> None:
        contest = self.contest
        if contest in contest.owner.contests:
            contest.owner.contests.remove(contest)
            _abandon([contest])


def start_race(arms: int, *operands: Any) -> Race:
    """The operands are the arms' bodies, and then the locals that each of them is given."""
    race = Race()
    race.contest = contest = Contest()
    owner = contest.owner
    owner.contests.append(contest)
    shared = operands[arms:]
    number = 0
    while number < arms:
        arm = Process(owner.priority, scan.stream)
        arm.run = _offer_first
        arm.expression = operands[number], shared
        arm.parent = owner
        arm.contest = contest
        arm.arm_number = number = number + 1
        contest.arms[arm] = None
        kernel.start(arm)
    return race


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
    if process is kernel.main:
        raise ProgramExit(0)
    if process.dead:
        return
    contests, process.contests = process.contests, []
    _abandon(contests)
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
