"""Running a program as the whole of an operating-system process."""

from __future__ import annotations

import os
import sys
import time

from conicon.runtime.cpython import (
    allocate_lock,
    c_signal,
    collect_rarely,
    ref,
    stack_size,
    start_new_thread,
    trust,
    with_frame_memory,
)
from conicon.runtime.errors import CannotLoad, IconError, ProgramExit
from conicon.runtime.host import memory
from conicon.runtime.host.exits import at_exit, clean_up, die_of, exit_now
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import pacing
from conicon.runtime.program import (
    COEXPRESSIONS,
    ICON_MAIN,
    MAIN,
    PROCESSES,
    REAL_TIME,
    TRACES,
    TRACES_FROM_START,
    program,
)
from conicon.runtime.scanning import scan
from conicon.runtime.streams import output
from conicon.runtime.streams.device import standard_input, standard_output
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import as_integer, from_system
from conicon.runtime.values.lists import new_list
from conicon.runtime.values.procedures import GENERATOR_TYPES, PROCEDURE, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

    from conicon.runtime.program import Image

# Nested generators and some dynamic calls use the C stack, which is why the program gets a
# thread of its own: the main thread's stack is too small for this many frames.
MOST_FRAMES = 250_000
STACK_BYTES = 512 << 20
BYTES_PER_FRAME = 2048
_SMALLEST_STACK = 1 << 20

# One word of frame memory is reserved for each this many bytes of the C stack.
_STACK_BYTES_PER_FRAME_SLOT = 256

# For when too little memory is left even to put a message together.
_OUT_OF_MEMORY = b"\nRun-time error 307\ninadequate space in block region\n"
_NO_THREAD = b"conicon: cannot start the program: there is no memory or no thread to spare\n"
_RETRY_SECONDS = 0.02

_GIL_SWITCH_SECONDS = 0.0002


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
    try:
        _prepare(image, name)
        if c_signal.getsignal(c_signal.SIGINT) is c_signal.default_int_handler:
            c_signal.signal(c_signal.SIGINT, _interrupt)
        _start_thread(lambda: _execute(arguments))
        _tick_until_interrupted()
        output.push_all()
    except KeyboardInterrupt:  # an early one, or a second
        pass
    except BaseException as error:
        _abort(error)
    die_of(c_signal.SIGINT)


def _prepare(image: Image, name: str) -> None:
    sys.set_int_max_str_digits(0)
    sys.setswitchinterval(_GIL_SWITCH_SECONDS)
    collect_rarely()
    program.name = from_system(name)
    program.load(image)
    kernel.report = _report
    kernel.concurrent = PROCESSES in program.features
    if settings.seed is not None:
        from conicon.runtime.kernel.seeded import use_seed

        use_seed(settings.seed)
    elif settings.virtual_time:
        kernel.use_virtual_time()


def _interrupt(number: int, _frame: object) -> None:
    """Stop the ticker. An exception could land just after a write, which would be repeated."""
    c_signal.signal(number, c_signal.default_int_handler)
    kernel.ticker.stop()


def _tick_until_interrupted() -> None:
    while True:
        try:
            return kernel.ticker.run()
        except MemoryError:  # the program's thread will meet it too, and can say where
            time.sleep(_RETRY_SECONDS)


def _start_thread(body: Callable[[], int]) -> None:
    """Returns once the thread is running. From then on, the process ends when the thread does."""
    size = memory.affordable_stack(STACK_BYTES)
    while not _try_thread(body, size):
        size = size >> 21 << 20  # half, in whole megabytes
        if size < _SMALLEST_STACK:
            os.write(2, _NO_THREAD)
            exit_now(1)


def _try_thread(body: Callable[[], int], stack_bytes: int) -> bool:
    started = allocate_lock()
    started.acquire()

    def life() -> None:
        try:
            started.release()
            memory.keep_reserve()
            exit_now(with_frame_memory(body, stack_bytes // _STACK_BYTES_PER_FRAME_SLOT))
        except BaseException as error:
            _abort(error)
        finally:
            os._exit(1)

    sys.setrecursionlimit(min(MOST_FRAMES, stack_bytes // BYTES_PER_FRAME))
    stack_size(stack_bytes)
    try:
        start_new_thread(life, ())
    except RuntimeError:
        return False
    # A thread that has no memory for its first frame ends at once, and drops its function.
    function = ref(life)
    del life
    while not started.acquire(timeout=_RETRY_SECONDS):
        if function() is None:
            return False
    return True


def _abort(error: BaseException) -> NoReturn:
    """End the process after a failure outside the program, or in reporting one of its own."""
    try:
        memory.release_reserve()
        if memory.is_exhaustion(error):
            os.write(2, _OUT_OF_MEMORY)
        elif isinstance(error, CannotLoad):
            os.write(2, os.fsencode(f"conicon: {error}\n"))
        else:
            os.write(2, f"conicon: the program cannot go on: {error!a}\n".encode())
    finally:
        try:
            clean_up()
            output.push_all()
        finally:
            os._exit(1)


def _execute(arguments: list[str]) -> int:
    status = 0
    if REAL_TIME in program.features and trust.internals:
        _start_collector()
    if settings.statistics:
        _start_statistics()
    try:
        for prepare in settings.preparations:
            prepare()
        _call_main(arguments)
    except ProgramExit as ending:
        status = ending.status
    except BaseException as error:
        _report(error)
        status = 1
    return _flush_outputs() or status


def _start_collector() -> None:
    from conicon.runtime.collector.schedule import DEFAULT_WORK, Collector

    kernel.collector = Collector(settings.collector_work or DEFAULT_WORK)
    kernel.collector.start()
    pacing.start(kernel.pause)


def _start_statistics() -> None:
    from conicon.runtime.reporting.statistics import Statistics

    statistics = Statistics()
    statistics.start()
    at_exit(lambda: write_report(statistics.report()))


def _call_main(arguments: list[str]) -> None:
    if program.features & {PROCESSES, COEXPRESSIONS}:
        kernel.use_greenlets()
    if TRACES in program.features:
        from conicon.runtime.reporting.tracing import trace

        usual = "-1" if TRACES_FROM_START in program.features else "0"
        trace.remaining = as_integer(os.environ.get("TRACE") or usual) or 0
    scan.stream = standard_input
    main = program.namespace.get(MAIN)
    if not isinstance(main, Procedure) or main.kind != PROCEDURE:
        raise IconError(117)
    passed: list[Value] = []
    if main.arity < 0 and ICON_MAIN in program.features:
        passed.append(None)  # iconx makes no list for a main whose last parameter collects
    elif main.arity:
        passed.append(new_list(map(from_system, arguments)))
    kernel.clock.restart()
    result = main.entry_for(len(passed), 0)(*passed)
    if type(result) in GENERATOR_TYPES:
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


def _report(error: BaseException) -> None:
    memory.release_reserve()
    sys.setrecursionlimit(sys.getrecursionlimit() + 1000)  # the error may have been the limit
    try:
        from conicon.runtime.reporting.report import describe

        text = describe(error)
    except Exception as failure:
        if not (memory.is_exhaustion(error) or memory.is_exhaustion(failure)):
            raise
        text = _OUT_OF_MEMORY.decode()
    write_report(text)


def write_report(text: str) -> None:
    """Write to standard error after all the program's output. No other process runs meanwhile."""
    if standard_output.output is not None:
        standard_output.output.drain_at_exit()
    sink = output.Output(2, may_block=True, capacity=output.UNBUFFERED)
    sink.pending.append(text)
    sink.drain_at_exit()
