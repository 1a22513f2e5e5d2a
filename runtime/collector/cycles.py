"""Finding the dead nodes by trial deletion, while the program runs between the steps.

A pass counts the references that the candidates hold to each other. A candidate whose reference
count is higher than that is held from outside, so it is live, with all that it leads to. The rest
are *suspects*. The program can hide a reference from a pass by moving it, so the suspects are put
behind a read barrier and the pass is repeated, until one ends with none of them touched. Then
nothing can have moved, and they are dead.

Invariants:

- A node's `tally` is its count of references from candidates while it is one, and LIVE otherwise.
- Nodes are kept in short lists, called blocks, and each node is in just one. That reference is the
  only one that the collector may hold when it reads a reference count.
- Every generator here yields the units of work that it has done since it last yielded.
"""

from __future__ import annotations

from conicon.runtime.collector import barriers, disposal
from conicon.runtime.collector.references import REFERENCES
from conicon.runtime.cpython import ONE_HOLDER, getrefcount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    Blocks = list[list[Any]]

LIVE = -1
BLOCK = 64  # nodes, and units of work between two chances to stop

_ATOMS = frozenset({int, str, float, type(None)})
REFERENCES_PER_UNIT = 8


def collect(candidates: Blocks, survivors: Blocks) -> Iterator[int]:
    """Reclaim the dead among `candidates`, and move the others from there to `survivors`."""
    suspects = yield from _drop_unreferenced(candidates)
    suspects, _ = yield from _trial_deletion(suspects, survivors, watched=False)
    for block in suspects:
        yield _install_barriers(block)
    touched = bool(suspects)
    while touched:
        barriers.watch.touched = False
        suspects, touched = yield from _trial_deletion(suspects, survivors, watched=True)
    for block in suspects:
        yield from _empty(block)
    while suspects:
        yield len(suspects.pop()) // 2 + 1


def extend(blocks: Blocks, nodes: list[Any]) -> None:
    """Add nodes to a list of blocks, so that no block holds more than BLOCK."""
    if blocks and len(blocks[-1]) + len(nodes) <= BLOCK:
        blocks[-1] += nodes
    else:
        blocks += [nodes[start : start + BLOCK] for start in range(0, len(nodes), BLOCK)]


def _install_barriers(block: list[Any]) -> int:
    for node in block:
        barriers.install(node)
    return len(block)


def _empty(block: list[Any]) -> Iterator[int]:
    for node in block:
        barriers.remove(node)
        node.tally = LIVE
        if not disposal.empty_if_small(node):
            yield from disposal.empty(node)
    yield 2 * len(block)


def _drop_unreferenced(blocks: Blocks) -> Generator[int, None, Blocks]:
    """Reclaim the nodes that only the registry holds, which need no tracing, and give the rest.

    The newest go first, because they tend to hold the older ones.
    """
    kept: Blocks = []
    while blocks:
        block, remaining = blocks.pop(), []
        work = len(block)
        while block:
            is_held = getrefcount(block[-1]) > ONE_HOLDER
            node = block.pop()
            if is_held or barriers.shares_contents(node):
                remaining.append(node)
            elif not disposal.empty_if_small(node):
                yield from disposal.empty(node)
        kept.append(remaining[::-1])
        yield work - len(remaining) * 3 // 4 + 1
    kept.reverse()
    return kept


def _trial_deletion(
    candidates: Blocks, survivors: Blocks, watched: bool
) -> Generator[int, None, tuple[Blocks, bool]]:
    """One pass. Gives the suspects, and whether a watched node was touched during the pass."""
    for block in candidates:
        yield _reset(block)
    for block in candidates:
        yield from _count(block)
    for block in candidates:
        yield from _trace(_held_from_outside(block, watched))
    touched = barriers.watch.touched
    suspects: Blocks = []
    candidates.reverse()
    while candidates:
        yield _separate(candidates.pop(), survivors, suspects, watched)
    return suspects, touched and bool(suspects)


def _reset(block: list[Any]) -> int:
    for node in block:
        node.tally = 0
    return len(block) // 4 + 1


def _count(block: list[Any]) -> Iterator[int]:
    work = 0
    for node in block:
        for batch in REFERENCES[type(node)](node):  # type: ignore[misc]
            for child in batch:
                if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                    child.tally += 1
            work += len(batch) // REFERENCES_PER_UNIT + 1
            if work >= BLOCK:
                yield work
                work = 0
    yield work


def _held_from_outside(block: list[Any], watched: bool) -> list[Any]:
    roots = []
    for node, count in zip(block, [*map(getrefcount, block)], strict=True):
        if node.tally >= 0:
            own = barriers.own_references(node) if watched else 0
            if own is None or count - ONE_HOLDER - own != node.tally:
                node.tally = LIVE
                roots.append(node)
    return roots


def _trace(pending: list[Any]) -> Iterator[int]:
    work = BLOCK // 2 + 1  # for finding them
    while pending:
        node = pending.pop()
        for batch in REFERENCES[type(node)](node):  # type: ignore[misc]
            for child in batch:
                if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                    child.tally = LIVE
                    pending.append(child)
            work += len(batch) // REFERENCES_PER_UNIT + 1
            if work >= BLOCK:
                yield work
                work = 0
    yield work


def _separate(block: list[Any], survivors: Blocks, suspects: Blocks, watched: bool) -> int:
    living = [node for node in block if node.tally == LIVE]
    for node in living if watched else ():
        barriers.remove(node)
    extend(survivors, living)
    if len(living) < len(block):
        extend(suspects, [node for node in block if node.tally != LIVE])
    return len(block) // 4 + 1
