"""Finding the dead nodes by trial deletion, while the program runs between the steps.

A sift counts the references that the candidates hold to each other. A candidate with more than
that is held from outside, and so is all that it leads to. The program can hide a reference from a
sift by moving it, so the remaining suspects are put behind a barrier and sifted again, until a sift
passes with none of them touched. Then nothing can have moved, and they are dead.

A node's `tally` is its count while it is a candidate, and LIVE otherwise. Nodes are kept in blocks,
and each is in just one. Every generator here yields the units of work that it has done.
"""

from __future__ import annotations

from sys import getrefcount

from conicon.runtime.collector import barriers, disposal
from conicon.runtime.collector.references import BATCH, REFERENCES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    Blocks = list[list[Any]]

LIVE = -1
_REFERENCES_PER_UNIT = 8
_IN_HAND = 2  # references to a node that one variable holds, with that of the call


def add(blocks: Blocks, node: Any) -> None:
    if not blocks or len(blocks[-1]) >= BATCH:
        blocks.append([])
    blocks[-1].append(node)


def collect(candidates: Blocks, survivors: Blocks) -> Iterator[int]:
    """Empties `candidates`."""
    suspects = yield from _drop_unreferenced(candidates)
    suspects, _ = yield from _sift(suspects, survivors, watched=False)
    yield from _each(suspects, barriers.arm)
    touched = bool(suspects)
    while touched:
        barriers.watch.touched = False
        suspects, touched = yield from _sift(suspects, survivors, watched=True)
    yield from _each(suspects, _condemn)
    for block in suspects:
        for index in range(len(block)):
            yield from disposal.empty(block[index])
    while suspects:
        yield len(suspects.pop())


def _each(blocks: Blocks, action: Callable[[Any], None]) -> Iterator[int]:
    for block in blocks:
        for index in range(len(block)):
            action(block[index])
            yield 1


def _condemn(node: Any) -> None:
    barriers.disarm(node)
    node.tally = LIVE


def _drop_unreferenced(blocks: Blocks) -> Generator[int, None, Blocks]:
    """Most of the dead need no tracing. The newest go first, because they hold the older ones."""
    kept: Blocks = []
    while blocks:
        block, remaining = blocks.pop(), []
        while block:
            node = block.pop()
            if getrefcount(node) > _IN_HAND or barriers.shares_contents(node):
                remaining.append(node)
            else:
                yield from disposal.empty(node)
        kept.append(remaining[::-1])
        yield len(remaining) // 4 + 1
    return kept[::-1]


def _sift(
    candidates: Blocks, survivors: Blocks, watched: bool
) -> Generator[int, None, tuple[Blocks, bool]]:
    """The suspects, and whether a watched node was touched before they were settled."""
    for block in candidates:
        yield _reset(block)
    for block in candidates:
        yield from _count(block)
    for block in candidates:
        yield from _trace(_held_from_outside(block, watched))
    touched = barriers.watch.touched
    suspects: Blocks = []
    for block in candidates:
        yield _separate(block, survivors, suspects, watched)
    return suspects, touched and bool(suspects)


def _reset(block: list[Any]) -> int:
    for node in block:
        node.tally = 0
    return len(block) // 8 + 1


def _count(block: list[Any]) -> Iterator[int]:
    for node in block:
        for batch in REFERENCES[type(node)](node):  # type: ignore[misc]
            for child in batch:
                if getattr(child, "tally", LIVE) >= 0:
                    child.tally += 1
            yield len(batch) // _REFERENCES_PER_UNIT + 1


def _held_from_outside(block: list[Any], watched: bool) -> list[Any]:
    roots = []
    for node, count in zip(block, [*map(getrefcount, block)], strict=True):
        if node.tally >= 0:
            own = barriers.own_references(node) if watched else 0
            if own is None or count - _IN_HAND - own != node.tally:
                node.tally = LIVE
                roots.append(node)
    return roots


def _trace(pending: list[Any]) -> Iterator[int]:
    yield BATCH // 4
    while pending:
        node = pending.pop()
        for batch in REFERENCES[type(node)](node):  # type: ignore[misc]
            for child in batch:
                if getattr(child, "tally", LIVE) >= 0:
                    child.tally = LIVE
                    pending.append(child)
            yield len(batch) // _REFERENCES_PER_UNIT + 1


def _separate(block: list[Any], survivors: Blocks, suspects: Blocks, watched: bool) -> int:
    work = len(block) // (1 if watched else 4) + 1
    for node in block:
        if node.tally == LIVE and watched:
            barriers.disarm(node)
        add(survivors if node.tally == LIVE else suspects, node)
    block.clear()
    return work
