"""One collection: finding the dead nodes, while the program runs between the steps.

Most nodes are settled cheaply. One that only the registry holds is dead, and emptying it may leave
others so. One that can be reached from a global variable, or from the stack of the main or the
running process, is live.

The rest go through trial deletion. A pass counts the references that these candidates hold to each
other. A candidate whose reference count is higher than that is held from outside, so it is live,
with all that it leads to. The rest are *suspects*. The program can hide a reference from a pass by
moving it, so the suspects are put behind a read barrier and the pass is repeated, until one ends
with none of them touched. Then nothing can have moved, and they are dead.

Invariants:

- A node's `tally` is its count of references from candidates while it is one. Otherwise it is LIVE
  or unset, or EMPTIED if only its block still holds it.
- Nodes are kept in short lists, called blocks, and each node is in just one. That reference is the
  only one that the collector may hold when it reads a reference count.
- Every generator here yields the units of work that it has done since it last yielded.
"""

from __future__ import annotations

from conicon.runtime.collector import barriers, disposal
from conicon.runtime.collector.loops import loops
from conicon.runtime.collector.references import references_of, roots, storage_of, units_to_open
from conicon.runtime.values.lists import List

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    Nodes = list[Any]
    Blocks = list[Nodes]
    Loop = Callable[[Nodes, Nodes, int], int]

BLOCK = 256  # nodes
UNITS = 64  # of work, between two chances to stop
_FREED_PER_UNIT = 4
_SET_ASIDE = 1024  # nodes at a time


def extend(blocks: Blocks, nodes: Nodes) -> None:
    """Add nodes to some blocks, so that none holds more than BLOCK. `nodes` may become one."""
    if blocks and len(blocks[-1]) + len(nodes) <= BLOCK:
        blocks[-1] += nodes
    elif len(nodes) > BLOCK:
        blocks += [loops.copy(nodes[at : at + BLOCK]) for at in range(0, len(nodes), BLOCK)]
    elif nodes:
        blocks.append(nodes)


class _Worklist:
    """A stack of nodes. Most of a tall one is set aside, since a long list would copy itself."""

    def __init__(self) -> None:
        self._top = loops.copy([])
        self._set_aside: Blocks = []

    def top(self) -> Nodes:
        """The list to add to and take from. It is empty only if the whole stack is."""
        nodes = self._top
        while len(nodes) > 4 * _SET_ASIDE:
            self._set_aside.append(loops.copy(nodes[-_SET_ASIDE:]))
            del nodes[-_SET_ASIDE:]
        if not nodes and self._set_aside:
            nodes += self._set_aside.pop()
        return nodes


class Collection:
    def __init__(self, may_release: bool) -> None:
        # Releasing takes one of a candidate's references to be the registry's, so that must be so.
        self._may_release = may_release
        self.survivors: Blocks = []
        self.size = 0  # of the survivors, in allocations

    def run(self, candidates: Blocks) -> Iterator[int]:
        """Reclaim the dead among `candidates`, and move the others from there to `survivors`."""
        yield from self._empty_unreferenced(candidates)
        yield from _trace_roots()
        candidates = yield from self._separate(candidates, watched=False)
        suspects, _ = yield from self._trial_deletion(candidates, watched=False)
        for block in suspects:
            yield from _each(loops.watch, block)
        touched = bool(suspects)
        while touched:
            barriers.watch.touched = False
            suspects, touched = yield from self._trial_deletion(suspects, watched=True)
        for block in suspects:
            yield from _each(loops.empty, block, disposal.empty)
        while suspects:
            yield len(suspects.pop()) // _FREED_PER_UNIT + 1

    def _empty_unreferenced(self, blocks: Blocks) -> Iterator[int]:
        """Make every node a candidate, and empty those that reference counting alone would free."""
        dropped = _Worklist()
        hard: Nodes = []
        for block in blocks:
            yield loops.enlist(block, dropped.top())
            while dropped.top() and self._may_release:
                yield loops.release(dropped.top(), hard, UNITS)
                while hard:
                    if not disposal.holds_no_values(hard[-1]):
                        yield from _release_hard(hard[-1], dropped)
                    hard.pop()
            dropped.top().clear()

    def _trial_deletion(
        self, candidates: Blocks, watched: bool
    ) -> Generator[int, None, tuple[Blocks, bool]]:
        """One pass. Gives the suspects, and whether a watched node was touched during the pass."""
        for block in candidates:
            yield from _each(loops.count, block, _count_hard)
        pending = _Worklist()
        for block in candidates:
            yield loops.find_held(block, watched, pending.top())
            yield from _trace(loops.trace, pending)
        touched = barriers.watch.touched
        suspects = yield from self._separate(candidates, watched)
        return suspects, touched and bool(suspects)

    def _separate(self, blocks: Blocks, watched: bool) -> Generator[int, None, Blocks]:
        """Take the live and free the emptied. Give the candidates, with nothing counted."""
        remaining: Blocks = []
        blocks.reverse()
        while blocks:
            block, candidates = blocks.pop(), loops.copy([])
            work = loops.separate(block, candidates)
            if watched:
                yield from _each(loops.unwatch, block)
            self.size += loops.measure(block)[0]
            extend(self.survivors, block)
            extend(remaining, candidates)
            yield work
        return remaining


def _each(
    loop: Loop, block: Nodes, for_hard_node: Callable[[Any], Iterator[int]] | None = None
) -> Iterator[int]:
    nodes = loops.copy(block)
    hard: Nodes = []
    while nodes:
        yield loop(nodes, hard, UNITS)
        while hard and for_hard_node:
            yield from for_hard_node(hard.pop())


def _release_hard(node: Any, dropped: _Worklist) -> Iterator[int]:
    yield units_to_open(node)
    if type(node) is List:
        yield from _release_elements(storage_of(node), dropped)
    yield from (loops.drop_values(batch, dropped.top()) for batch in references_of(node))
    yield from disposal.empty(node)


def _release_elements(values: list[Any], dropped: _Worklist) -> Iterator[int]:
    """Each piece is dropped as soon as it has been examined, while the processor's cache has it."""
    while start := max(0, len(values) - loops.most_values):
        units = loops.drop_values((values, start, len(values)), dropped.top())
        del values[start:]
        yield units


def _count_hard(node: Any) -> Iterator[int]:
    yield units_to_open(node)
    yield from map(loops.count_values, references_of(node))


def _trace_roots() -> Iterator[int]:
    pending = _Worklist()
    for batch in roots():
        yield loops.trace_values(batch, pending.top())
    yield from _trace(loops.trace_roughly, pending)


def _trace(loop: Loop, pending: _Worklist) -> Iterator[int]:
    hard: Nodes = []
    while pending.top():
        yield loop(pending.top(), hard, UNITS)
        while hard:
            yield units_to_open(hard[-1])
            for batch in references_of(hard.pop()):
                yield loops.trace_values(batch, pending.top())
