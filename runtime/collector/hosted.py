"""The collector of a loaded module, whose host keeps Python's collector and its settings.

Python's collector frees everything else, but it cannot see into a waiting process. So this one has
no nursery and keeps no registry between collections. Each collection examines just the processes,
and the nodes that they lead to.
"""

from __future__ import annotations

import gc
from time import monotonic

from conicon.runtime.collector import barriers, disposal
from conicon.runtime.collector.loops import loops, values_of
from conicon.runtime.collector.nodes import ALLOCATIONS_PER_STACK
from conicon.runtime.collector.references import references_of, units_to_open
from conicon.runtime.collector.schedule import DEFAULT_WORK, Collector
from conicon.runtime.kernel.scheduler import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

# Only a new process pays, and it pays for its streams and structures too.
_WORK = 4 * DEFAULT_WORK
_REFERENCES_PER_UNIT = 8


class HostedCollector(Collector):
    _keeps_registry = False  # so a Ctrl-C can leave candidates that are in no block

    def __init__(self) -> None:
        super().__init__(_WORK)
        self._vacancies = 0  # left by processes that have ended since the last collection

    def note_start(self) -> None:
        """Charge for a new process, unless it replaces one that ended, as most arms of `!` do."""
        if self._vacancies:
            self._vacancies -= 1
        else:
            self._charge(kernel.current.priority, ALLOCATIONS_PER_STACK)

    def note_end(self) -> None:
        if not barriers.watch.peeking:  # one that the collector discards leaves no vacancy
            self._vacancies += 1

    def before_call(self) -> None:
        """Pay any debt now, since a short call may never reach a preemption point."""
        stacks = disposal.discarded.stacks
        while self.at_preemption_point():
            pass
        if disposal.discarded.stacks != stacks:
            kernel.wait(kernel.ready)  # let the discarded processes unwind

    def empty_nursery(self) -> None:
        pass

    def collect_all(self) -> None:
        gc.collect()  # a dead cycle may be all that still refers to a process
        super().collect_all()
        gc.collect()

    def _has_rested(self) -> bool:
        return monotonic() >= self._rest_until

    def _collection(self) -> Iterator[int]:
        yield from self._register_reachable()
        yield from super()._collection()
        self._registry, self._vacancies = [], 0

    def _register_reachable(self) -> Iterator[int]:
        self._registry = []  # a Ctrl-C may have cut the last collection short
        pending: list[Any] = [each for each in kernel.living if each is not kernel.main]
        seen = {id(kernel.main), *map(id, pending)}
        while pending:
            node = pending.pop()
            self.register([node])
            yield units_to_open(node)
            for batch in references_of(node):
                for child in loops.nodes_among(values_of(batch)):
                    if id(child) not in seen:
                        seen.add(id(child))
                        pending.append(child)
                yield len(batch) // _REFERENCES_PER_UNIT + 1
