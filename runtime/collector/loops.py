"""The collector's inner loops. `c_loops.c` has the same class in C, and is used if it was built.

The loops deal with *plain* nodes: records, and lists, tables and sets of at most BATCH values.
They leave every other node on a list called `hard`, for the caller to deal with in pieces.

A method with a parameter `units` takes nodes from the end of its first list until that is empty or
it has done that much work, and gives the work done. A unit takes about a microsecond.
"""

from __future__ import annotations

from conicon.runtime.collector import barriers
from conicon.runtime.collector.nodes import (
    ALLOCATIONS_PER_STACK,
    BATCH,
    EMPTIED,
    KEYED,
    LIST,
    LIVE,
    OUR_CLASSES,
    RECORD,
    SHAPES,
    VALUES_PER_ALLOCATION,
    VALUES_PER_ENTRY,
    WITH_STACK,
    values_in,
)
from conicon.runtime.cpython import (
    ONE_HOLDER,
    WITHOUT_CLASS,
    get_referents,
    getrefcount,
    is_running,
    is_tracked,
    local_values,
)
from conicon.runtime.extensions import fastest
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.process import WaitQueue
from conicon.runtime.program import program
from conicon.runtime.values.procedures import GENERATOR_TYPES
from conicon.runtime.values.variables import SharedLocal, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any

    Nodes = list[Any]
    # Some of a hard node's references, among other values: a list, a list between two indexes, or
    # the keys and values of a dictionary.
    Batch = list[Any] | tuple[list[Any], int, int] | dict[Any, Any]

_ATOMS = frozenset({int, str, float, type(None)})
_REFERENCES_PER_UNIT = 8
_FEW = 32
_UNSHARED = ONE_HOLDER + 2  # held by a block, a dead node and a batch

# A stack must be read in one step: holding its frames any longer would delay their finalisers. So
# only this many are examined, and whatever the others refer to counts as live.
_MOST_FRAMES = 150
_OUR_MODULES = ("conicon.runtime.", "conicon.stdlib.")


class Loops:
    units_per_stack = 32
    most_values = BATCH  # in a batch that is part of a list
    most_entries = BATCH // 2  # in a batch that is a dictionary

    def __init__(self, **_for_the_twin: object) -> None:
        """The twin is given what this class imports."""

    def nodes_among(self, objects: list[Any]) -> Nodes:
        """It goes by type alone, as `isinstance` could run foreign code."""
        return [
            each for each in objects if issubclass(type(each), OUR_CLASSES) and SHAPES[type(each)]
        ]

    def nodes_on_stack(self, frame: FrameType | None, generator: object) -> Nodes:
        """What a generator, a frame and its callers hold, once for each reference.

        Generators, tuples and variable objects belong to the stack that holds them.
        """
        held: list[Any] = [generator, *local_values(frame, _MOST_FRAMES, _is_ours)]
        opened: set[int] = set()
        for value in held:
            kind = type(value)
            if (
                kind is tuple
                or (kind in GENERATOR_TYPES and not is_running(value))
                or _is_box(kind)
            ):
                if id(value) not in opened and len(opened) < _MOST_FRAMES:
                    opened.add(id(value))
                    held += get_referents(value)
        return self.nodes_among(held)

    def measure(self, nodes: Nodes) -> tuple[int, Nodes]:
        """Their size in allocations, and those with over BATCH values. None may be watched."""
        shapes = [*map(SHAPES.__getitem__, map(type, nodes))]
        size = len(nodes) + shapes.count(WITH_STACK) * ALLOCATIONS_PER_STACK
        if LIST not in shapes and KEYED not in shapes:
            return size, []
        lengths = [*map(values_in, nodes)]
        large = [node for node, length in zip(nodes, lengths, strict=True) if length > BATCH]
        return size + sum(lengths) // VALUES_PER_ALLOCATION, large

    def hide_long_lists(self, objects: list[Any]) -> None:
        """The twin keeps the items of long lists from CPython's collector, which is slower."""

    def copy(self, nodes: Nodes) -> Nodes:
        """A list for the other methods to use. CPython's collector does not scan the twin's."""
        return nodes[:]

    def enlist(self, nodes: Nodes, dropped: Nodes) -> int:
        """Make them candidates, and add to `dropped` those that only `nodes` holds."""
        for node, count in zip(nodes, [*map(getrefcount, nodes)], strict=True):
            node.tally = 0
            if count == ONE_HOLDER:
                dropped.append(node)
        return len(nodes) // 8 + 1

    def release(self, dropped: Nodes, hard: Nodes, units: int) -> int:
        """Empty those that only a block holds besides, and add their candidates to `dropped`."""
        work = 0
        while dropped and work < units:
            is_dead = getrefcount(dropped[-1]) == ONE_HOLDER + 1
            node = dropped.pop()
            work += 1
            if is_dead and not barriers.shares_contents(node):
                node.tally = EMPTIED
                if (references := _plain_references(node)) is None:
                    hard.append(node)
                else:
                    work += self.drop_values(references, dropped) - 1
                    _empty_plain(node)
                del references
            del node  # it may be next in `dropped` too
        return work

    def drop_values(self, batch: Batch, dropped: Nodes) -> int:
        """Add to `dropped` the candidates in one batch of a dead node's references.

        It may leave out those that seem to have another holder.
        """
        values = values_of(batch)
        if len(values) > _FEW and min(map(getrefcount, values)) > _UNSHARED:
            return _FEW // _REFERENCES_PER_UNIT
        for child in values:
            if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                dropped.append(child)
        return len(values) // _REFERENCES_PER_UNIT + 1

    def count(self, nodes: Nodes, hard: Nodes, units: int) -> int:
        """Add their references to the tallies of the candidates."""
        batch: list[Any] = []
        taken = 0
        while nodes and taken + len(batch) // _REFERENCES_PER_UNIT < units:
            taken += 1
            if (references := _plain_references(node := nodes.pop())) is None:
                hard.append(node)
            else:
                batch += references
        return taken + self.count_values(batch)

    def count_values(self, batch: Batch) -> int:
        """The same for one batch of a hard node's references."""
        if _are_atoms(values := values_of(batch)):
            return _FEW // _REFERENCES_PER_UNIT
        for child in values:
            if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                child.tally += 1
        return len(values) // _REFERENCES_PER_UNIT + 1

    def find_held(self, nodes: Nodes, watched: bool, pending: Nodes) -> int:
        """Mark as live, and add to `pending`, the candidates that have a holder not counted."""
        for node, count in zip(nodes, [*map(getrefcount, nodes)], strict=True):
            if node.tally >= 0:
                own = barriers.own_references(node) if watched else 0
                if own is None or count - ONE_HOLDER - own != node.tally:
                    node.tally = LIVE
                    pending.append(node)
        return len(nodes) // 4 + 1

    def trace(self, pending: Nodes, hard: Nodes, units: int) -> int:
        """Mark as live the candidates that they refer to, and add those to `pending`."""
        work = 0
        while pending and work < units:
            node = pending.pop()
            references = _plain_references(node)
            if references is None:
                hard.append(node)
                continue
            for child in references:
                if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                    child.tally = LIVE
                    pending.append(child)
            work += len(references) // _REFERENCES_PER_UNIT + 1
        return work

    def trace_roughly(self, pending: Nodes, hard: Nodes, units: int) -> int:
        """Like `trace`, but it may miss some. So the twin can take on streams and processes too."""
        return self.trace(pending, hard, units)

    def trace_values(self, batch: Batch, pending: Nodes) -> int:
        """The same for one batch of a hard node's references."""
        if _are_atoms(values := values_of(batch)):
            return _FEW // _REFERENCES_PER_UNIT
        for child in values:
            if type(child) not in _ATOMS and getattr(child, "tally", LIVE) >= 0:
                child.tally = LIVE
                pending.append(child)
        return len(values) // _REFERENCES_PER_UNIT + 1

    def separate(self, nodes: Nodes, candidates: Nodes) -> int:
        """Leave only the live in `nodes`. The candidates move, with their tallies back at 0."""
        length = len(nodes)
        living = [node for node in nodes if node.tally == LIVE]
        if len(living) < length:
            candidates += [node for node in nodes if node.tally >= 0]
            for node in candidates:
                node.tally = 0
            nodes[:] = living
        return length // 3 + 1

    def watch(self, nodes: Nodes, hard: Nodes, units: int) -> int:
        """Put them behind barriers. None is hard."""
        return _for_some(barriers.install, nodes, units)

    def unwatch(self, nodes: Nodes, hard: Nodes, units: int) -> int:
        return _for_some(barriers.remove, nodes, units)

    def empty(self, nodes: Nodes, hard: Nodes, units: int) -> int:
        """Take the barriers off dead nodes, and drop all that they hold."""
        work = 0
        while nodes and work < units:
            node = nodes.pop()
            barriers.remove(node)
            node.tally = LIVE
            if (references := _plain_references(node)) is None:
                hard.append(node)
            else:
                _empty_plain(node)
            work += len(references or ()) // _REFERENCES_PER_UNIT + 2
        return work


def _empty_plain(node: Any) -> None:
    shape = SHAPES[type(node)]
    if shape == RECORD:
        for slot in node.slots:
            setattr(node, slot, None)
    elif shape == LIST:
        node.items = None
    else:
        node.entries = None
        if hasattr(node, "default"):
            node.default = None


def values_of(batch: Batch) -> list[Any]:
    if isinstance(batch, tuple):
        return batch[0][batch[1] : batch[2]]
    return batch if isinstance(batch, list) else [*batch, *batch.values()]


def _plain_references(node: Any) -> list[Any] | None:
    """What a plain node holds, or None for a hard one. It does not trigger a barrier."""
    shape = SHAPES[type(node)]
    if shape == RECORD:
        return get_referents(node)[WITHOUT_CLASS]
    if shape == LIST:
        items = node.items if type(node.items) is list else node.peek()
        return items if type(items) is list and len(items) <= BATCH else None
    if shape == KEYED:
        entries = node.peek()
        if type(entries) is dict and len(entries) <= BATCH and node.sample is None:
            return [*entries, *entries.values(), getattr(node, "default", None)]
    return None


def _are_atoms(values: list[Any]) -> bool:
    """Whether a long batch is all numbers and strings. Unlike nodes, they have no referents."""
    return len(values) > _FEW and not is_tracked(values[-1]) and not get_referents(*values)


def _for_some(action: Callable[[Any], None], nodes: Nodes, units: int) -> int:
    count = min(len(nodes), units)
    for _ in range(count):
        action(nodes.pop())
    return count


def _is_ours(namespace: dict[str, Any]) -> bool:
    """Whether these are the program's globals or the runtime's. No other frames are examined."""
    if namespace is program.namespace:
        return True
    module = dict.get(namespace, "__name__")
    return type(module) is str and module.startswith(_OUR_MODULES)


def _is_box(kind: type) -> bool:
    return issubclass(kind, Variable) and not issubclass(kind, SharedLocal)


def make_loops(kind: type[Loops]) -> Loops:
    return kind(
        our_classes=OUR_CLASSES,
        shapes=SHAPES,
        watched_class=barriers.watched_class,
        plain_classes=barriers.plain_classes,
        watched_contents=barriers.WatchedContents,
        box_class=Variable,
        part_classes=(Lock, WaitQueue),
        program=program,
        our_modules=_OUR_MODULES,
        most_frames=_MOST_FRAMES,
        batch=BATCH,
        values_per_allocation=VALUES_PER_ALLOCATION,
        values_per_entry=VALUES_PER_ENTRY,
        allocations_per_stack=ALLOCATIONS_PER_STACK,
    )


loops = make_loops(fastest(Loops, "conicon.runtime.collector.c_loops"))
