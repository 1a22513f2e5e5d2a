"""Who runs next, and running them.

Ready processes take turns in rounds. One whose priority is n below the highest that is ready runs
in one round out of n + 1, and never in fewer than one out of RAREST_TURN.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import ClassVar

from conicon.ez.kernel import reports
from conicon.ez.kernel.clients import Clients
from conicon.ez.kernel.frames import DEEPEST_CALL, ENTRY, SUSPENDED, Frame
from conicon.ez.kernel.machine import machine
from conicon.ez.kernel.process import Process, new_record
from conicon.ez.kernel.queues import JOIN, Queues
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.convert import brief_image
from conicon.ez.values.tables import Table
from conicon.runtime.host import memory

RAREST_TURN = 32
_FAVOURS_PER_ROUND = 400


class Scheduler:
    current: ClassVar[Scheduler]  # that of the open workspace

    def __init__(self, listing: Table, clients: Table) -> None:
        self.listing = listing  # `Processes`, which programs may change without stopping anyone
        self.processes: dict[Table, Process] = {}
        self.by_record: dict[Table, Process] = {}
        self.queues = Queues(self.by_record, self.make_ready)
        self.clients = Clients(clients, listing, self.processes, self.queues)
        self.touched: dict[Process, None] = {}  # since the last checkpoint
        self.outside: dict[Process, None] = {}  # waiting for something beyond the workspace
        self._round: deque[Process] = deque()
        self._next_round: list[Process] = []
        self._favours = _FAVOURS_PER_ROUND
        self._placed = False  # the running process is already in line for its next turn
        Scheduler.current = self

    @property
    def is_busy(self) -> bool:
        return bool(self._round or self._next_round)

    def adopt(self, process: Process) -> None:
        self.processes[process.table] = self.by_record[process.record] = process

    def touch(self, process: Process, depth: int = DEEPEST_CALL) -> None:
        """Marks the process, and its frames from `depth` on, for the next checkpoint to write."""
        self.touched[process] = None
        process.stored_depth = min(process.stored_depth, depth)

    def make_ready(self, process: Process) -> None:
        self.touched[process] = None
        self._next_round.append(process)

    def favour(self, *processes: Process) -> None:
        """Lets them run next, in order, as long as that starves nobody."""
        self.touched |= dict.fromkeys(processes)
        if self._favours > 0:
            self._favours -= 1
            self._round.extendleft(reversed(processes))
        else:
            self._next_round += processes
            for process in processes:
                process.rounds_missed = RAREST_TURN

    def give_way(self, process: Process, to: Process | None = None) -> None:
        """Ends the turn of the running process."""
        self._placed = True
        if to is None:
            self.make_ready(process)
        else:
            self.favour(to, process)

    def delegate(self, caller: Process, frame: Frame) -> Table:
        """Runs an activation as a process that the caller waits for, and that keeps its errors."""
        assert frame.activation
        helper = Process(frame.activation, new_record(frame.activation), caller.root, caller.client)
        helper.stack.append(frame)
        helper.is_orphan = caller.is_orphan
        self.adopt(helper)
        self.queues.add(caller, helper.record, JOIN)
        caller.helper = helper
        self.favour(helper)
        return helper.table

    def wait_outside(self, process: Process, awaited: Callable[[], Value]) -> None:
        process.awaited, self.outside[process] = awaited, None
        machine.due = True

    def wait_for_input(self, process: Process, count: int) -> None:
        if process.is_orphan:
            self.end(process)
            return
        process.reading = count
        self.wait_outside(process, lambda: self.clients.keyboard_of(process.client).take(count))

    def look_outside(self) -> None:
        for terminal in self.clients.terminals.values():
            terminal.is_wanted = False  # until something asks again
        for process in [*self.outside]:
            assert process.awaited
            if (value := process.awaited()) is not SUSPENDED:
                del self.outside[process]
                process.value, process.awaited, process.reading = value, None, None
                self.make_ready(process)
        self.clients.run_inputs()

    def end(self, process: Process) -> None:
        if not process.is_alive:
            return
        process.is_alive, process.awaited = False, None
        if process.queued_on:
            self.queues.remove(process)
        self.outside.pop(process, None)
        if process.helper:
            self.end(process.helper)
        while self.queues.wake_first(process.record, JOIN):
            pass
        del self.processes[process.table], self.by_record[process.record]
        self.listing.remove(process.table)
        process.stack.clear()
        if process.table.serial:
            self.touch(process, 0)
        else:
            self.touched.pop(process, None)  # the workspace never had it
        machine.due |= process.is_command

    def orphan(self, process: Process) -> None:
        """A statement that outlives its prompt finishes in the background, with no terminal."""
        process.is_command, process.is_orphan = False, True
        process.table.set("Procedure", process.stack[0].definition.source if process.stack else "")
        self.listing.set(process.table, process.record)
        self.touch(process)
        if process.reading is not None:
            self.end(process)

    def run(self) -> None:
        """Until nothing is ready, or the world outside needs looking at."""
        machine.due = False
        while not machine.due and (self._round or self._begin_round()):
            process = self._round.popleft()
            if process.is_alive:
                self._give_turn(process)

    def _begin_round(self) -> bool:
        self._favours = _FAVOURS_PER_ROUND
        ready = [(each.priority(), each) for each in self._next_round if each.is_alive]
        self._next_round = []
        highest = max([priority for priority, _ in ready], default=0)
        for priority, process in ready:
            missed = process.rounds_missed
            if process.is_command or missed + 1 >= RAREST_TURN or not priority + missed < highest:
                process.rounds_missed = 0
                self._round.append(process)
            else:
                process.rounds_missed += 1
                self._next_round.append(process)
        return bool(self._round)

    def _give_turn(self, process: Process) -> None:
        machine.process, machine.fresh, machine.expired = process, True, False
        self.touched[process], self._placed = None, False
        memory.keep_reserve()
        try:
            self._advance(process)
        except EzError as error:
            self.fail(process, error)
        except RecursionError as error:
            self.fail(process, EzError("stack overflow").with_traceback(error.__traceback__))
        except (MemoryError, OverflowError, SystemError) as error:
            memory.release_reserve()
            if isinstance(error, SystemError) and not memory.is_exhaustion(error):
                raise
            self.fail(process, EzError("out of memory").with_traceback(error.__traceback__))

    def _advance(self, process: Process) -> None:
        stack, value, process.value = process.stack, process.value, None
        while stack:
            machine.attention = machine.expired or process.traces != 0
            frame = stack.pop()
            if len(stack) < process.stored_depth:
                process.stored_depth = len(stack)
            value = frame.resume(value)
            if value is not SUSPENDED:
                if process.traces:
                    self._trace(process, frame, f"returned {brief_image(value)}")
                continue
            value = self._take_over(process)
            if self._placed or process.is_blocked or not process.is_alive:
                process.value = value
                return
            if machine.expired:
                process.value = value
                self.make_ready(process)
                return
        process.value = value
        self.end(process)

    def _take_over(self, process: Process) -> Value:
        """Stacks the frames of a process that has suspended, and does what it asked."""
        value: Value = SUSPENDED
        while value is SUSPENDED:
            process.stack += reversed(machine.unwound)
            machine.unwound.clear()
            request, machine.request = machine.request, None
            if len(process.stack) > DEEPEST_CALL:
                raise EzError("stack overflow")
            value = request(process) if request else None
        if process.traces and process.stack and process.stack[-1].place <= ENTRY:
            self._trace(process, process.stack[-1], None)
        return value

    def _trace(self, process: Process, frame: Frame, outcome: str | None) -> None:
        if frame.definition.is_specification:
            process.traces -= 1
            level = len(process.stack) - (outcome is None) - process.is_command
            self.clients.screen_of(process).complain(reports.trace_line(frame, level, outcome))

    def fail(self, process: Process, error: EzError) -> None:
        machine.unwound.clear()
        machine.request = None
        caller = next(self.queues.waiting(process.record, JOIN), None)
        if caller and caller.helper is process:
            process.table.set("error", reports.error_line(error))
        else:
            self.clients.screen_of(process).complain(reports.error_report(error, process))
        process.has_failed, process.value = True, None
        self.end(process)
