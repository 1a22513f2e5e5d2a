"""The nodes, and the references that each of them holds.

Invariant: each reference is reported for at most one owner, and only if nothing else can follow it.
One that is missed only keeps something alive. One that is counted twice, or that something else can
also follow, could free what is in use.
"""

from __future__ import annotations

from itertools import chain

from conicon.runtime.cpython import (
    REFERENCES_PER_ORDERED_KEY,
    WITHOUT_CLASS,
    get_referents,
    is_running,
    is_tracked,
    local_values,
)
from conicon.runtime.kernel.guards import Condition, Guard, Lock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import program
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import Entity
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import GeneratorType
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Keyed
from conicon.runtime.values.variables import SharedLocal, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    # What a node refers to, in batches of bounded size. Values that are no nodes may be among it.
    Batches = Iterable[list[Any]]

BATCH = 256
_FEW = 32

# A stack must be read in one step: holding its frames any longer would delay their finalisers. So
# only this many are examined, and whatever the others refer to counts as live.
_MOST_FRAMES = 150
_OUR_MODULES = ("conicon.runtime.", "conicon.stdlib.")


class _WorkOnly(list["Any"]):
    """An empty batch that reports a length, so that work which found no nodes is counted."""

    def __init__(self, length: int) -> None:
        self._length = length

    def __len__(self) -> int:
        return self._length


_WALK_OF_A_STACK = (_WorkOnly(BATCH),)
_BATCH_OF_ATOMS = _WorkOnly(_FEW)


def batches(values: Any) -> Batches:
    """A sequence in slices of bounded length. It may change between one and the next."""
    if len(values) <= BATCH:
        return (_unless_atoms(values[0:BATCH]),)
    return (_unless_atoms(values[start : start + BATCH]) for start in range(0, len(values), BATCH))


def _unless_atoms(batch: list[Any]) -> list[Any]:
    """Skip a batch of numbers and strings: unlike nodes, they have no referents."""
    if len(batch) > _FEW and not is_tracked(batch[-1]) and not get_referents(*batch):
        return _BATCH_OF_ATOMS
    return batch


def _of_list(node: List) -> Batches:
    items = node.items
    return (items,) if type(items) is list and len(items) <= _FEW else batches(node.peek())


def _of_keyed(node: Keyed) -> Batches:
    entries = node.peek()
    if type(entries) is dict and len(entries) <= BATCH and node.sample is None:
        return ([*entries, *entries.values(), getattr(node, "default", None)],)
    return _of_large_keyed(node, entries)


def _of_large_keyed(node: Keyed, entries: Any) -> Batches:
    yield [getattr(node, "default", None)]
    for keys in node.sampled_keys():
        yield from batches(keys)
    for page in [entries] if type(entries) is dict else entries.pages():
        yield from batches([*page])
        yield from batches([*page.values()])
    for shard in () if type(entries) is dict else entries.shards:
        yield from batches([*shard])


def _of_slots(node: Any) -> Batches:
    return (get_referents(node)[WITHOUT_CLASS],)


def _waiting_in(*queues: WaitQueue | None) -> Iterator[list[Any]]:
    for queue in filter(None, queues):
        yield [queue.sole]
        for level in [*queue.levels.values()]:
            for batch in batches([*dict.keys(level)]):
                yield batch * REFERENCES_PER_ORDERED_KEY


def _queues_of(*locks: Lock | None) -> list[WaitQueue | None]:
    return [queue for lock in filter(None, locks) for queue in (lock.entering, lock.reentering)]


def _of_stream(node: Stream) -> Batches:
    queues = _queues_of(node.reading)
    if isinstance(node, Pipe):
        queues += [node.arrival, node.room, *_queues_of(node.writing)]
    values = () if node.characters else batches(node.buffer)
    return chain(_of_slots(node), _waiting_in(*queues), values)


def _of_guard(node: Guard) -> Batches:
    return _waiting_in(*_queues_of(node))


def _of_condition(node: Condition) -> Batches:
    return _waiting_in(node.queue)


def _of_process(node: Process) -> Batches:
    held = [*get_referents(node)[WITHOUT_CLASS], *node.guards]
    if node.dead:
        return (held,)
    # One that has a turn, a timer or a device coming is in one of the kernel's own queues.
    if node is kernel.current or node.queue is kernel.ready or node.cancel is not None:
        return ()
    if any(contest.unstarted for contest in node.contests):  # those arms have a turn coming
        return ()
    held.append(node)  # for `kernel.living`
    held += _on_stack(node.base, getattr(node, "values", None))
    for contest in node.contests if node.coexpression is None else ():
        held += [contest.owner, contest.winner, contest.waiter.sole, *contest.arms]
        held += chain.from_iterable(contest.offers)
    return chain(batches(held), _waiting_in(node.watchers), _WALK_OF_A_STACK)


def _of_coexpression(node: Any) -> Batches:
    held = [*node.captured, *(activator for activator, _ in node.activators[-BATCH:])]
    return chain(batches(held + _on_stack(node.greenlet) if node.body else held), _WALK_OF_A_STACK)


def _on_stack(greenlet: Any, generator: object = None) -> list[Any]:
    """Generators, tuples and variable objects belong to the stack that holds them."""
    held: list[Any] = [generator, *local_values(greenlet, _MOST_FRAMES, _is_ours)]
    opened: set[int] = set()
    for value in held:
        kind = type(value)
        if kind is tuple or (kind is GeneratorType and not is_running(value)) or _is_boxed(kind):
            if id(value) not in opened and len(opened) < _MOST_FRAMES:
                opened.add(id(value))
                held += get_referents(value)
    return nodes_among(held)


def _is_ours(namespace: dict[str, Any]) -> bool:
    """Whether these are the program's globals or the runtime's. No other frames are examined."""
    if namespace is program.namespace:
        return True
    module = dict.get(namespace, "__name__")
    return type(module) is str and module.startswith(_OUR_MODULES)


def nodes_among(objects: Iterable[Any]) -> list[Any]:
    """The nodes in `objects`. It goes by type alone, as `isinstance` could run foreign code."""
    return [each for each in objects if issubclass(type(each), _OURS) and REFERENCES[type(each)]]


def _is_boxed(kind: type) -> bool:
    return issubclass(kind, Variable) and not issubclass(kind, SharedLocal)


class _ByClass(dict[type, "Callable[[Any], Batches] | None"]):
    def __missing__(self, kind: type) -> Callable[[Any], Batches] | None:
        self[kind] = found = _references_for(kind)
        return found


def _references_for(kind: type) -> Callable[[Any], Batches] | None:
    if hasattr(kind, "descriptor"):
        return None  # a device holds no values, and must be closed as soon as it is dropped
    if hasattr(kind, "activators"):  # by name, as few programs import co-expressions
        return _of_coexpression
    return next((function for base, function in _BASES if issubclass(kind, base)), None)


_OURS = (Entity, SharedLocal)

_BASES: tuple[tuple[type, Callable[[Any], Batches]], ...] = (
    (List, _of_list),
    (Keyed, _of_keyed),
    (Record, _of_slots),
    (SharedLocal, _of_slots),
    (Stream, _of_stream),
    (Guard, _of_guard),
    (Condition, _of_condition),
    (Process, _of_process),
)

# For each of the runtime's own classes, the function that gives an instance's references, or None
# if its instances are not nodes.
REFERENCES = _ByClass()
