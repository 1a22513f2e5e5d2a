"""Killing a process, or the arms of a race. Arms that have lost give back their tentative reads."""

from __future__ import annotations

from conicon.runtime.errors import Killed, ProgramExit
from conicon.runtime.kernel import scheduler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from conicon.runtime.kernel.process import Process
    from conicon.runtime.kernel.race import Contest
    from conicon.runtime.values.base import Value

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

# Takes the place of a dead arm's generator, so that the generator and all that it holds are freed.
NO_VALUES: Iterator[Value] = iter(())


def abandon_since(process: Process, count: int) -> None:
    """Kill the arms of all of a process's races but the first `count`."""
    contests = process.contests[count:]
    del process.contests[count:]
    abandon(contests)


def abandon(contests: list[Contest]) -> None:
    """Kill all the arms, nested ones too. All but the winners give back their reads."""
    victims: list[Process] = []
    losers: set[Process] = set()
    readers: list[Process] = []
    for contest in contests:
        contest.list_first_arm()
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
        contest.arms, contest.offers = {}, []
        contest.winner = contest.unstarted = None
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
    kernel.catch_up_fully()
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
