"""Claims, which stop one arm of a race from ending it while another carries an item that it read.

A *family* is a process with the arms of its `!` expressions, and their arms. An item is lost if one
member takes it from a stream, and another member then ends the race before the item has arrived
where it was going. The way there may lead through any number of calls, loops and nested races, so
it cannot be kept free of preemption points. Instead, these invariants hold:

1. A process *claims* before each operation that may wait, and when a race gives it a result.
   Compiled code does the first, and the verifier checks that it does.
2. A process that loses the processor while it has a claim is its family's *leader*. When the turn
   of another member comes, the leader runs in its place, whatever their priorities. Processes
   outside the family are not held up.
3. A claim does not bind while its process waits, and it lapses after `FRESH` ticks. So an arm that
   computes for ever cannot hold off a timeout.
4. A leader that has kept a rival waiting for two ticks lets it run just before its own next
   operation, and never just after one. So an arm that reads for ever cannot hold off a timeout.

A tick is a preemption point at which the process has run for a millisecond since the last. Time
spent in the collector or in other processes does not count, and however long the system stops the
program, that is one tick.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.kernel.process import Process, WaitQueue

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

FRESH = 5  # ticks in a new claim
AGED = FRESH - 2  # ticks that are left when a delayed rival must be let in


class Leaders(dict["Process", "Process"]):
    """The leader of each family that has one, by the family's founder. A leader is always ready."""

    __slots__ = ()

    def appoint(self, process: Process) -> None:
        self.setdefault(process.founder or process, process)

    def dismiss(self, process: Process) -> None:
        founder = process.founder or process
        if self.get(founder) is process:
            del self[founder]

    def substitute(self, chosen: Process, ready: WaitQueue) -> Process:
        """The process to run in the turn of `chosen`, which has just been taken from `ready`."""
        leader = self.pop(chosen.founder or chosen, chosen)
        if leader is not chosen:
            ready.add_first(chosen)
            ready.remove(leader)
            leader.delays_rival = True
        return leader
