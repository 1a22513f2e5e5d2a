"""Creating, ending and synchronising processes."""

from conicon.ez.builtins.declare import builtin
from conicon.ez.kernel import calls, queues
from conicon.ez.kernel.machine import ask, compiled, machine
from conicon.ez.kernel.process import Process, new_record
from conicon.ez.values import convert
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import Builtin
from conicon.ez.values.tables import Table


@builtin
def create(p: Value, *arguments: Value) -> Value:
    """The new process has the next turn, so it has set its locals up before its creator goes on."""
    scheduler, creator = machine.scheduler, machine.process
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
    awaited = machine.scheduler.processes.get(convert.table(p))
    if awaited is None:
        return None
    return ask(lambda process: machine.scheduler.queues.add(process, awaited.record, queues.JOIN))


@builtin
def kill(p: Value) -> Value:
    victim = machine.scheduler.processes.get(convert.table(p))
    if victim is machine.process:
        return die()
    if victim is not None:
        machine.scheduler.end(victim)
    return None


@builtin
def die() -> Value:
    machine.process.has_died = True
    return ask(machine.scheduler.end)


@builtin
def pause() -> Value:
    return ask(machine.scheduler.give_way)


@builtin
def P(s: Value) -> Value:
    if queues.try_to_take(convert.table(s)):
        return None
    return ask(lambda process: machine.scheduler.queues.add(process, s))


@builtin
def V(s: Value) -> None:
    scheduler = machine.scheduler
    if convert.table(s) in scheduler.clients.outputs:
        scheduler.clients.run_output(s)
    else:
        scheduler.queues.signal(s)
