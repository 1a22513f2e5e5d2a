"""The order in which whole-program analyses visit their work, which keeps them near linear."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from typing import Generic, TypeVar

T = TypeVar("T")


def postorder(roots: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """All that the roots reach. Each comes after its successors, except around a cycle."""
    order: list[T] = []
    seen: set[T] = set()
    path: list[T] = []
    untried = [iter(roots)]
    while untried:
        for node in untried[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                untried.append(iter(successors(node)))
                break
        else:
            untried.pop()
            if path:
                order.append(path.pop())
    return order


class Worklist(Generic[T]):
    """Gives first the tasks that it has given least often.

    So a task that reads a fast-growing set waits while the set grows, and then sees many additions
    at once. Ties go by rank, upwards and downwards in turn, so that a fact travels the length of a
    chain in one pass, whichever way the chain runs.
    """

    def __init__(self) -> None:
        self._turns: dict[T, int] = {}
        self._waiting: set[T] = set()
        self._batches: dict[tuple[int, int], list[T]] = {}
        self._priorities: list[tuple[int, int]] = []

    def add(self, task: T, rank: int) -> None:
        if task not in self._waiting:
            self._waiting.add(task)
            turn = self._turns[task] = self._turns.get(task, -1) + 1
            priority = turn, -rank if turn % 2 else rank
            if priority not in self._batches:
                self._batches[priority] = []
                heappush(self._priorities, priority)
            self._batches[priority].append(task)

    def batches(self) -> Iterator[list[T]]:
        """Tasks of one rank at a time, until none is left. More may be added meanwhile."""
        while self._priorities:
            batch = self._batches.pop(heappop(self._priorities))
            self._waiting.difference_update(batch)
            yield batch
