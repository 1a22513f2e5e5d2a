"""Creating, ending and synchronising processes."""

from conicon.ez.builtins.declare import builtin
from conicon.ez.kernel import calls, queues
from conicon.ez.kernel.frames import compiled
from conicon.ez.kernel.machine import ask, machine
from conicon.ez.kernel.process import Process, new_record
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.values import convert
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import Builtin
from conicon.ez.values.tables import Table


@builtin
def create(p: Value, *arguments: Value) -> Value:
    """The new process has the next turn, so it has set its locals up before its creator goes on."""
    scheduler, creator = Scheduler.current, machine.process
    if p is None or (type(p) is Table and (p in scheduler.processes or not calls.is_activation(p))):
        return None
    try:
        if type(p) is not Table:
            p = calls.new_activation(p if type(p) is Builtin else calls.as_procedure(p))
        frame = calls.activate(p, arguments)
    except EzError:
        return None
    compiled(frame.definition, frame.mode)  # now, so that it does not use up that turn
    process = Process(p, new_record(p), creator.root, creator.client)
    process.stack.append(frame)

    def begin(_: Process) -> Value:
        scheduler.adopt(process)
        scheduler.listing.set(p, process.record)
        scheduler.give_way(creator, to=process)
        return p

    return ask(begin)


@builtin
def join(p: Value) -> Value:
    awaited = Scheduler.current.processes.get(convert.table(p))
    if awaited is None:
        return None
    return ask(lambda process: Scheduler.current.queues.add(process, awaited.record, queues.JOIN))


@builtin
def kill(p: Value) -> Value:
    victim = Scheduler.current.processes.get(convert.table(p))
    if victim is machine.process:
        return die()
    if victim is not None:
        Scheduler.current.end(victim)
    return None


@builtin
def die() -> Value:
    machine.process.has_died = True
    return ask(Scheduler.current.end)


@builtin
def pause() -> Value:
    return ask(Scheduler.current.give_way)


@builtin
def P(s: Value) -> Value:
    if queues.try_to_take(convert.table(s)):
        return None
    return ask(lambda process: Scheduler.current.queues.add(process, s))


@builtin
def V(s: Value) -> None:
    scheduler = Scheduler.current
    if convert.table(s) in scheduler.clients.outputs:
        scheduler.clients.run_output(s)
    else:
        scheduler.queues.signal(s)
