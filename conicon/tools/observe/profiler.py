"""The processor time, calls and resumptions of each procedure."""

import os
from dataclasses import dataclass
from time import thread_time_ns

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from conicon.cli.rendering import printable
from conicon.compiler.diagnostics import readable
from conicon.runtime.host.launch import write_report
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.process import WaitQueue
from conicon.runtime.kernel.scheduler import Kernel, extend_kernel
from conicon.runtime.reporting import events
from conicon.runtime.reporting.frames import Activation, current_activations
from conicon.runtime.values.base import Entity, Value


@dataclass
class _Tally:
    nanoseconds: int = 0
    calls: int = 0
    resumptions: int = 0


class Profiler(events.Observer):
    """The time between two events goes to the procedure that ran, and not to its callers."""

    def __init__(self) -> None:
        self._tallies: dict[tuple[str, str], _Tally] = {}
        self._since = 0

    def start(profiler) -> None:
        class ProfiledKernel(Kernel):
            __slots__ = ()

            def wait(self, queue: WaitQueue | None, awaited: Entity | None = None) -> None:
                profiler._charge(thread_time_ns(), next(current_activations(), None))
                try:
                    super().wait(queue, awaited)
                finally:
                    profiler._since = thread_time_ns()

        extend_kernel(ProfiledKernel)
        events.observers.append(profiler)
        profiler._since = thread_time_ns()

    def _tally(self, activation: Activation) -> _Tally:
        key = activation.routine.title, activation.file
        return self._tallies.get(key) or self._tallies.setdefault(key, _Tally())

    def _charge(self, now: int, activation: Activation | None) -> None:
        if activation is not None:
            self._tally(activation).nanoseconds += max(0, now - self._since)
        self._since = thread_time_ns()  # so that the profiler's own time goes to no one

    def entered(self, resumed: bool) -> None:
        now, stack = thread_time_ns(), current_activations()
        tally = self._tally(next(stack))
        tally.calls += not resumed
        tally.resumptions += resumed
        self._charge(now, next(stack, None))

    def left(self, verb: str, *result: Value) -> None:
        self._charge(thread_time_ns(), next(current_activations()))

    def report(self) -> None:
        self._charge(thread_time_ns(), next(current_activations(), None))
        total = sum(tally.nanoseconds for tally in self._tallies.values()) or 1
        table = Table("procedure", "file", box=box.SIMPLE_HEAD, show_edge=False)
        for heading in ("time (ms)", "share", "calls", "resumptions"):
            table.add_column(heading, justify="right")
        for (title, file), tally in sorted(
            self._tallies.items(), key=lambda row: -row[1].nanoseconds
        ):
            time = f"{tally.nanoseconds / MILLISECOND:.2f}", f"{tally.nanoseconds / total:.0%}"
            names = Text(title), Text(printable(os.path.basename(readable(file))))
            table.add_row(*names, *time, str(tally.calls), str(tally.resumptions))
        console = Console(stderr=True, highlight=False)
        console.width = console.width if console.is_terminal else 200
        with console.capture() as captured:
            console.print(table)
        write_report(captured.get().encode(errors="replace").decode("latin-1"))
