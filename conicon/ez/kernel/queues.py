"""Semaphores and `join`. A queue is a chain of process records, which programs can see."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from conicon.ez.kernel.process import Process
from conicon.ez.values import convert
from conicon.ez.values.base import EzError
from conicon.ez.values.tables import Table

COUNT, QUEUE, JOIN = "count", "queue", "join"


def new_semaphore(count: int) -> Table:
    return Table.record({COUNT: count, QUEUE: None})


def count_of(semaphore: Table) -> int:
    count = semaphore.get(COUNT)
    if count is None:
        semaphore.set(COUNT, 0)
        return 0
    return convert.integer(count)


def try_to_take(semaphore: Table) -> bool:
    count = count_of(semaphore)
    if count > 0:
        semaphore.set(COUNT, count - 1)
    return count > 0


class Queues:
    """Programs may rewrite any link, so each is checked against where its process really waits."""

    def __init__(
        self, by_record: Mapping[Table, Process], make_ready: Callable[[Process], None]
    ) -> None:
        self._by_record = by_record
        self._make_ready = make_ready
        self._tails: dict[tuple[Table, str], Process] = {}  # spares a walk to the end

    def waiting(self, owner: Table, field: str = QUEUE) -> Iterator[Process]:
        record, passed = owner.get(field), set()
        while (process := self._by_record.get(record)) and process not in passed:
            if process.queued_on != (owner, field):
                return
            passed.add(process)
            record = process.record.get(QUEUE)
            yield process

    def add(self, process: Process, owner: Table, field: str = QUEUE) -> None:
        if owner.is_record and not owner.has(field):
            raise EzError("a record that is a semaphore needs a field named queue")
        place, last = (owner, field), None
        if any(self.waiting(owner, field)):
            last = self._tails.get(place) or [*self.waiting(owner, field)][-1]
        process.record.set(QUEUE, None)
        if last is None:
            owner.set(field, process.record)
        else:
            last.record.set(QUEUE, process.record)
        process.queued_on, self._tails[place] = place, process

    def remove(self, process: Process) -> None:
        assert process.queued_on
        holder, field = process.queued_on
        for other in self.waiting(holder, field):
            if other is process:
                holder.set(field, process.record.get(QUEUE))
                break
            holder, field = other.record, QUEUE
        if self._tails.get(process.queued_on) is process:
            del self._tails[process.queued_on]
        process.record.set(QUEUE, None)
        process.queued_on = None

    def wake_first(self, owner: Table, field: str = QUEUE) -> bool:
        if owner.get(field) is None:
            return False
        first = next(self.waiting(owner, field), None)
        if first is not None:
            self.remove(first)
            self._make_ready(first)
        return first is not None

    def signal(self, semaphore: Table) -> None:
        count = count_of(semaphore)
        if count < 0 or not self.wake_first(semaphore):
            semaphore.set(COUNT, count + 1)
