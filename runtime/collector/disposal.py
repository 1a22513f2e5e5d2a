"""Taking a dead node apart a piece at a time, which breaks the cycles that it is in.

This frees no other registered node, since the collector still holds each of those.
"""

from __future__ import annotations

from conicon.runtime.collector.nodes import BATCH
from conicon.runtime.collector.references import storage_of
from conicon.runtime.kernel.killing import NO_VALUES
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.lists import List
from conicon.runtime.values.tables import Keyed, Table
from conicon.runtime.values.variables import SharedLocal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_VALUES_AT_ONCE = 1024
_VALUES_PER_UNIT = 32
_ENTRIES_PER_UNIT = 32
_UNITS_PER_NODE = 3
_UNITS_PER_STACK = 50


class _Discarded:
    stacks = 0


discarded = _Discarded()


def holds_no_values(node: Any) -> bool:
    """Whether a node is a stream that needs no emptying, as most dead ones are."""
    return isinstance(node, Stream) and (node.characters or not node.buffer)


def empty(node: Any) -> Iterator[int]:
    """Drop all that a dead, hard node holds, yielding the units of work as they are done."""
    yield _UNITS_PER_NODE
    if isinstance(node, List):
        yield from _shorten(storage_of(node))
    elif isinstance(node, Keyed):
        yield from _empty_keyed(node)
    elif isinstance(node, SharedLocal):
        node.value = None
    elif isinstance(node, Stream):
        yield from () if node.characters else _shorten(node.buffer)
    elif isinstance(node, Process):
        yield _discard(node)
    elif hasattr(node, "activators"):
        node.captured, node.activators, node.greenlet = (), [], None
        yield _UNITS_PER_STACK


def _shorten(values: list[Any]) -> Iterator[int]:
    while values:
        yield min(len(values), _VALUES_AT_ONCE) // _VALUES_PER_UNIT
        del values[-_VALUES_AT_ONCE:]


def _empty_keyed(node: Keyed) -> Iterator[int]:
    entries: Any = node.entries
    for keys in node.sampled_keys():
        yield from _shorten(keys)
    for part in [entries] if type(entries) is dict else [*entries.shards, *entries.pages()]:
        units = len(part) // _ENTRIES_PER_UNIT + 1
        if units > BATCH // _ENTRIES_PER_UNIT:
            yield units  # beforehand, so that a long one begins a step
        part.clear()
        yield units
    if isinstance(node, Table):
        node.default = None


def _discard(process: Process) -> int:
    """End a process that can never run again, and give the units of work.

    The program must not notice. So, unlike a killed process, it releases no guard and does not
    close its stream of results.
    """
    process.guards.clear()
    process.deadline = None
    process.results = process.watchers = process.parent = process.coexpression = None
    process.subject = process.awaited = process.reenters = None
    for contest in process.contests:
        contest.forget_arms()
    process.contests.clear()
    if process.arm_number:
        process.values = NO_VALUES
    if process.dead:
        return 1
    kernel.retire(process)
    discarded.stacks += 1
    return _UNITS_PER_STACK
