"""Concurrent alternation, `e1 ! e2`: scheduling the arms, and killing them."""

from __future__ import annotations

from conicon.runtime.errors import Killed, ProgramExit
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.scanning import scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from conicon.runtime.declare import Function
    from conicon.runtime.values.base import Value

_NO_VALUES: Iterator[Value] = iter(())


class Arm(Process):
    """Between results it needs no stack: all of its state is in its generator."""

    __slots__ = ("contest", "values", "number")

    def __init__(self, contest: Contest, values: Iterator[Value]) -> None:
        Process.__init__(self, contest.owner.priority, scan.stream)
        self.parent = contest.owner
        self.contest: Contest | None = contest
        self.values = values
        self.number = len(contest.arms) + 1

    def run(self) -> bool:
        contest = self.contest
        assert contest is not None
        for value in self.values:
            contest.offers.append((self, value))
            contest.notify()
            return True
        contest.dismiss(self)
        return False

    def drop(self) -> None:
        """Let go of what it has suspended, once that can no longer be resumed or given back."""
        self.values = _NO_VALUES


class Contest:
    __slots__ = ("owner", "arms", "offers", "winner", "waiter")

    def __init__(self) -> None:
        self.owner = kernel.current
        self.arms: dict[Arm, None] = {}
        self.offers: list[tuple[Arm, Value]] = []
        self.winner: Arm | None = None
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

    def dismiss(self, arm: Arm) -> None:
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

    def __init__(self, shared: tuple[Value, ...], bodies: tuple[Function, ...]) -> None:
        self.contest = contest = Contest()
        contest.owner.contests.append(contest)
        for body in bodies:
            arm = Arm(contest, body(*shared))
            contest.arms[arm] = None
            kernel.start(arm)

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
    return Race(operands[arms:], operands[:arms])


def _abandon(contests: list[Contest]) -> None:
    """Kill all the arms, nested ones too. All but the winners give back their reads."""
    victims: list[Arm] = []
    losers: set[Process] = set()
    pending = [(contest, False) for contest in contests]
    while pending:
        contest, within_loser = pending.pop()
        for arm in contest.arms:
            victims.append(arm)
            lost = within_loser or arm is not contest.winner
            if lost:
                losers.add(arm)
            if arm.contests:
                pending += [(inner, lost) for inner in arm.contests]
                arm.contests.clear()
        contest.forget_arms()
    _give_back(losers)
    for arm in victims:
        kernel.retire(arm)
        arm.drop()
        for journal in arm.journals or ():
            journal.detach_if_idle()


def _give_back(losers: set[Process]) -> None:
    for loser in losers:
        for journal in loser.journals or ():
            journal.give_back(losers)


def kill(process: Process) -> None:
    if process is kernel.main:
        raise ProgramExit(0)
    if process.dead:
        return
    contests, process.contests = process.contests, []
    _abandon(contests)
    if isinstance(process, Arm) and process.contest is not None:
        _give_back({process})
        process.contest.dismiss(process)
        process.drop()
    kernel.retire(process)
    if kernel.current.dead:
        raise Killed


def family(process: Process) -> Iterable[Process]:
    """A process with its arms, and theirs."""
    members = [process]
    for member in members:
        members += [arm for contest in member.contests for arm in contest.arms]
    return members
