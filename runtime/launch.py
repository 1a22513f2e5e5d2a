"""Running a program as the whole of an operating-system process."""

from __future__ import annotations

import _thread
import gc
import os
import sys

from conicon.runtime.errors import IconError, ProgramExit
from conicon.runtime.exits import at_exit, exit_now
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import pacing
from conicon.runtime.program import (
    COEXPRESSIONS,
    ICON_MAIN,
    MAIN,
    PROCESSES,
    REAL_TIME,
    TRACES,
    program,
)
from conicon.runtime.scanning import scan
from conicon.runtime.streams import output
from conicon.runtime.streams.device import standard_input, standard_output
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import as_integer, from_system
from conicon.runtime.values.lists import new_list
from conicon.runtime.values.procedures import PROCEDURE, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

    from conicon.runtime.program import Image

INTERRUPTED = 130

# Nested generators and some dynamic calls use the C stack, which is why the program gets a
# thread of its own: the main thread's stack is too small for this many frames.
MOST_FRAMES = 250_000
STACK_BYTES = 512 << 20
BYTES_PER_FRAME = 2048

# CPython maps and unmaps a chunk of frame memory each time a call crosses its edge. One huge
# frame makes it map a chunk twice that size, and the program's frames live in the spare half.
_RESERVED_FRAME_SLOTS = 1 << 21

_GIL_SWITCH_SECONDS = 0.0002
_COLLECTOR_THRESHOLDS = (100_000, 20, 100)


class Settings:
    """How to run a program, as opposed to how it was compiled."""

    def __init__(self) -> None:
        self.virtual_time = False
        self.collector_work: int | None = None
        self.statistics = False
        self.seed: int | None = None
        self.preparations: list[Callable[[], None]] = []  # run just before main, in its thread


settings = Settings()


def run(image: Image, name: str, arguments: list[str]) -> NoReturn:
    sys.set_int_max_str_digits(0)
    sys.setswitchinterval(_GIL_SWITCH_SECONDS)
    gc.freeze()
    gc.set_threshold(*_COLLECTOR_THRESHOLDS)
    gc.enable()
    program.name = from_system(name)
    program.load(image)
    kernel.report = _report
    kernel.concurrent = PROCESSES in program.features
    if settings.seed is not None:
        from conicon.runtime.kernel.seeded import use_seed

        use_seed(settings.seed)
    elif settings.virtual_time:
        kernel.use_virtual_time()
    try:
        _start_thread(lambda: exit_now(_with_frame_memory(lambda: _execute(arguments))))
        kernel.ticker.run()
    except KeyboardInterrupt:
        output.push_all()
    exit_now(INTERRUPTED)


def _start_thread(body: Callable[[], None]) -> None:
    size = STACK_BYTES
    while True:
        sys.setrecursionlimit(min(MOST_FRAMES, size // BYTES_PER_FRAME))
        _thread.stack_size(size)
        try:
            _thread.start_new_thread(body, ())
        except RuntimeError:  # a limit on address space
            size //= 2
        else:
            return


def _with_frame_memory(body: Callable[[], int]) -> int:
    def frame() -> int:
        return body()

    frame.__code__ = frame.__code__.replace(co_stacksize=_RESERVED_FRAME_SLOTS)
    return frame()


def _execute(arguments: list[str]) -> int:
    status = 0
    if REAL_TIME in program.features:
        _start_collector()
    if settings.statistics:
        _start_statistics()
    try:
        for prepare in settings.preparations:
            prepare()
        _call_main(arguments)
    except ProgramExit as ending:
        status = ending.status
    except Exception as error:
        _report(error)
        status = 1
    return _flush_outputs() or status


def _start_collector() -> None:
    from conicon.runtime.collector.schedule import DEFAULT_WORK, Collector

    kernel.collector = Collector(settings.collector_work or DEFAULT_WORK)
    kernel.collector.start()
    pacing.start(kernel.pause)


def _start_statistics() -> None:
    from conicon.runtime.statistics import Statistics

    statistics = Statistics()
    statistics.start()
    at_exit(lambda: write_report(statistics.report()))


def _call_main(arguments: list[str]) -> None:
    if program.features & {PROCESSES, COEXPRESSIONS}:
        kernel.use_greenlets()
    if TRACES in program.features:
        from conicon.runtime.tracing import trace

        trace.remaining = as_integer(os.environ.get("TRACE")) or 0
    scan.stream = standard_input
    main = program.namespace.get(MAIN)
    if not isinstance(main, Procedure) or main.kind != PROCEDURE:
        raise IconError(117)
    passed: list[Value] = []
    if main.arity < 0 and ICON_MAIN in program.features:
        passed.append(None)  # iconx makes no list for a main whose last parameter collects
    elif main.arity:
        passed.append(new_list(map(from_system, arguments)))
    result = main.entry_for(len(passed), 0)(*passed)
    if hasattr(result, "gi_frame"):
        next(result, None)


def _flush_outputs() -> int:
    """The exit status: 1 if output was lost for any reason but a reader that has gone."""
    status = 0
    for sink in output.open_outputs():
        sink.drain_at_exit()
        if sink.error is not None and not isinstance(sink.error, BrokenPipeError):
            write_report(f"conicon: output was lost: {os.strerror(sink.error.errno or 0)}\n")
            status = 1
    return status


def _report(error: Exception) -> None:
    sys.setrecursionlimit(sys.getrecursionlimit() + 1000)  # the error may have been the limit
    from conicon.runtime.report import describe

    write_report(describe(error))


def write_report(text: str) -> None:
    """To standard error, after all that the program has written, and with no switch."""
    if standard_output.output is not None:
        standard_output.output.drain_at_exit()
    sink = output.Output(2, may_block=True, capacity=output.UNBUFFERED)
    sink.pending.append(text)
    sink.drain_at_exit()
