"""Conicon's `create` and `@`."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.scanning import scan
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.values.base import Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.declare import Function

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


def _produce(process: Process) -> bool:
    """Write the results of a process's expression to its stream of results."""
    results = process.begin()
    pipe = None
    for value in results:
        if pipe is None:
            pipe = results_of(process)
            buffer = pipe.buffer
        if len(buffer) < pipe.room_end:
            buffer.append(value)
            continue
        pipe.put(value)
        if kernel.outranked:
            kernel.give_way()
    return False


def create_process(body: Function, *captured: Value) -> Process:
    process = Process(kernel.current.priority, scan.stream)
    process.run = _produce
    process.expression = body, captured
    kernel.start(process)
    return process


def results_of(process: Process) -> Pipe:
    """The stream that `yield(process)` gives. It is made when it is first needed."""
    if process.results is None:
        process.results = Pipe(characters=False)
        process.results.ended = process.dead
    return process.results


@shows("{@$x}")
def yield_of(x: Value) -> Pipe:
    return results_of(Process.expect(x))


def take_result(results: Pipe) -> Value | Fail:
    return results.read_value()
