"""Processes, guards and condition queues."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel import killing
from conicon.runtime.kernel.clock import duration
from conicon.runtime.kernel.guards import Condition, Guard, exit_last_guard
from conicon.runtime.kernel.process import LOWEST_PRIORITY, Process, WaitQueue
from conicon.runtime.kernel.processes import results_of
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Number, Value


@builtin(only=CONICON)
def yield_(p: Process) -> Stream:
    """The stream of a process's results, which is closed when the process dies."""
    return results_of(p)


@builtin(only=CONICON, effects=BLOCKS)
def kill(x: Value, signal: Value = "TERM") -> Process | Stream | Fail:
    """Ends a process and its `!` arms, or sends a signal to a stream's command. Gives x."""
    if isinstance(x, Device) and x.child is not None:
        return x if x.child.send_signal(signal) else FAIL
    process = Process.expect(x)
    killing.kill(process)
    return process


@builtin(only=CONICON, effects=BLOCKS)
def deathwatch(p: Process) -> Process:
    """Waits for a process to die, and gives it."""
    if not p.dead:
        p.watchers = p.watchers or WaitQueue("the death of")
        kernel.wait(p.watchers, p)
    return p


@builtin(only=CONICON, effects=BLOCKS)
def priority(level: int, p: Process | None) -> Process:
    """Sets the priority of p or &current, from 0 (highest) to 15, and gives that process."""
    if not 0 <= level <= LOWEST_PRIORITY:
        raise IconError(205, level)
    process = p or kernel.current
    kernel.catch_up_fully()  # so that all its arms exist
    for member in killing.family(process):
        kernel.set_priority(member, level)
    return process


@builtin(only=CONICON, effects=BLOCKS)
def sleep(milliseconds: Number) -> None:
    """Waits at least this long."""
    kernel.sleep(duration(milliseconds))


@builtin(only=CONICON)
def guard(count: int = 1) -> Guard:
    """A semaphore that lets count processes through."""
    if count < 0:
        raise IconError(205, count)
    return Guard(count)


@builtin("P", only=CONICON, effects=BLOCKS)
def take_guard(g: Guard) -> Guard:
    """Waits until g's count is positive, and lowers it."""
    g.take()
    return g


@builtin("V", only=CONICON, effects=BLOCKS)
def release_guard(g: Guard) -> Guard:
    """Raises g's count, or lets the first waiting process through."""
    g.release()
    return g


@builtin(only=CONICON, effects=BLOCKS)
def enter_guard(g: Guard) -> Guard:
    """Like P, and the process holds g until it calls exit_guard or dies."""
    g.enter(g)
    return g


@builtin(only=CONICON, effects=BLOCKS)
def exit_guard() -> None:
    """Releases the guard that this process entered last."""
    exit_last_guard()


@builtin(only=CONICON)
def condition() -> Condition:
    """A new condition queue."""
    return Condition()


@builtin(only=CONICON, effects=BLOCKS)
def wait(q: Condition) -> Condition:
    """Waits for a signal on q."""
    q.wait()
    return q


@builtin(only=CONICON, effects=BLOCKS)
def signal(q: Condition) -> Condition | Fail:
    """Wakes the first process that waits on q. Fails if there is none."""
    return q if q.signal() else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def exit_guard_and_wait(q: Condition) -> Condition:
    """exit_guard and wait in one step. After a signal, enters the guard ahead of newcomers."""
    q.wait(then_reenter=exit_last_guard())
    return q
