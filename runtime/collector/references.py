"""The references that each node holds, in batches of bounded size.

Invariant: each reference is reported for at most one owner, and only if nothing else can follow it.
One that is missed only keeps something alive. One that is counted twice, or that something else can
also follow, could free what is in use.
"""

from __future__ import annotations

from itertools import chain

from conicon.runtime.collector.barriers import plain_classes
from conicon.runtime.collector.loops import loops
from conicon.runtime.collector.nodes import BATCH, SHAPES, WITH_STACK, is_coexpression
from conicon.runtime.cpython import (
    REFERENCES_PER_ORDERED_KEY,
    WITHOUT_CLASS,
    current_frame,
    get_referents,
    is_tracked,
    waiting_frame,
)
from conicon.runtime.kernel.guards import Condition, Guard, Lock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import program
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.lists import List
from conicon.runtime.values.tables import Keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from conicon.runtime.collector.loops import Batch

    Batches = Iterable[Batch]

_UNITS_TO_OPEN = 3


def references_of(node: Any) -> Batches:
    kind = type(node)
    if kind not in plain_classes:
        return _READERS[kind](node)
    node.__class__ = plain = plain_classes[kind]  # or each slot would be read through its barrier
    try:
        return _READERS[plain](node)
    finally:
        node.__class__ = kind


def units_to_open(node: Any) -> int:
    """The work of `references_of`, besides that for each batch."""
    return _UNITS_TO_OPEN + (loops.units_per_stack if SHAPES[type(node)] == WITH_STACK else 0)


def roots() -> Batches:
    """Some values that are certainly live. Reference counts will show the rest."""
    yield from map(loops.nodes_among, batches([*program.namespace.values()]))
    yield from batches(loops.nodes_on_stack(current_frame(), None))
    if program.extension is not None:
        yield from batches(loops.nodes_among(program.extension.roots()))
    yield from batches(_on_stack(kernel.main.base))


def batches(values: Any) -> Iterable[list[Any]]:
    """A sequence in slices of bounded length. It may change between one and the next."""
    if len(values) <= BATCH:
        return (values[0:BATCH],)
    return (values[start : start + BATCH] for start in range(0, len(values), BATCH))


def _spans(values: list[Any]) -> Batches:
    """Like `batches`, but nothing is copied."""
    width = loops.most_values
    return ((values, start, start + width) for start in range(0, len(values), width))


def storage_of(node: List) -> list[Any]:
    """The Python list that holds a list's elements, whatever stands in for it."""
    items = node.peek()
    storage: list[Any] = items if type(items) is list else items.data
    return storage


def _of_list(node: List) -> Batches:
    return _spans(storage_of(node))


def _of_keyed(node: Keyed) -> Batches:
    entries = node.peek()
    yield [getattr(node, "default", None)]
    if not (is_tracked(entries) if type(entries) is dict else entries.may_hold_containers):
        return
    for keys in node.sampled_keys():
        yield from _spans(keys)
    for page in [entries] if type(entries) is dict else entries.pages():
        if len(page) <= loops.most_entries:
            yield page
        else:
            yield from _spans([*page])
            yield from _spans([*page.values()])
    for shard in () if type(entries) is dict else entries.shards:
        yield from _spans([*shard])


def _of_slots(node: Any) -> Batches:
    return (get_referents(node)[WITHOUT_CLASS],)


def _with_waiters(held: list[Any], queues: Iterable[WaitQueue | None]) -> Batches:
    """`held`, and the processes in some queues. Most hold one at most, and add no batch."""
    crowded = []
    for queue in queues:
        if queue is not None and queue.waiting:
            if queue.sole is None:
                crowded.append(queue)
            else:
                held.append(queue.sole)
    return chain(batches(held), _waiting_in(crowded)) if crowded else batches(held)


def _waiting_in(queues: list[WaitQueue]) -> Iterator[list[Any]]:
    for queue in queues:
        for level in [*queue.levels.values()]:
            for batch in batches([*dict.keys(level)]):
                yield batch * REFERENCES_PER_ORDERED_KEY


def _queues_of(lock: Lock | None) -> tuple[WaitQueue | None, ...]:
    return () if lock is None else (lock.entering, lock.reentering)


def _of_stream(node: Stream) -> Batches:
    queues = _queues_of(node.reading)
    if isinstance(node, Pipe):
        queues += (node.arrival, node.room, *_queues_of(node.writing))
    own = _with_waiters(get_referents(node)[WITHOUT_CLASS], queues)
    return own if node.characters or not node.buffer else chain(own, _spans(node.buffer))


def _of_guard(node: Guard) -> Batches:
    return _with_waiters([], _queues_of(node))


def _of_condition(node: Condition) -> Batches:
    return _with_waiters([], (node.queue,))


def _of_process(node: Process) -> Batches:
    held = get_referents(node)[WITHOUT_CLASS] + node.guards
    if node.dead:
        return (held,)
    # One that has a turn, a timer or a device coming is in one of the kernel's own queues.
    if node is kernel.current or node.queue is kernel.ready or node.cancel is not None:
        return ()
    if any(contest.unstarted for contest in node.contests):  # those arms have a turn coming
        return ()
    held.append(node)  # for `kernel.living`
    held += 2 * [*node.unseen]  # for that list, and for the references that it stands for
    held += _on_stack(node.base, getattr(node, "values", None))
    for contest in node.contests if node.coexpression is None else ():
        held += [contest.owner, contest.winner, contest.waiter.sole, *contest.arms]
        held += chain.from_iterable(contest.offers)
    return _with_waiters(held, (node.watchers,))


def _of_coexpression(node: Any) -> Batches:
    held = [*node.captured, *(activator for activator, _ in node.activators[-BATCH:])]
    return batches(held + _on_stack(node.greenlet) if node.body else held)


def _on_stack(greenlet: Any, generator: object = None) -> list[Any]:
    if program.extension is not None:  # a tuple belongs to the stack, as a generator does
        generator = generator, *program.extension.held_by(greenlet)
    return loops.nodes_on_stack(waiting_frame(greenlet), generator)


class _Readers(dict[type, "Callable[[Any], Batches]"]):
    def __missing__(self, kind: type) -> Callable[[Any], Batches]:
        found = next((reader for base, reader in _BASES if issubclass(kind, base)), _of_slots)
        self[kind] = _of_coexpression if is_coexpression(kind) else found
        return self[kind]


_BASES: tuple[tuple[type, Callable[[Any], Batches]], ...] = (
    (List, _of_list),
    (Keyed, _of_keyed),
    (Stream, _of_stream),
    (Guard, _of_guard),
    (Condition, _of_condition),
    (Process, _of_process),
)
_READERS = _Readers()
