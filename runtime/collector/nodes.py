"""Which values are nodes, what shape each kind has, and how much allocation it counts as."""

from __future__ import annotations

from conicon.runtime.kernel.guards import Condition, Guard
from conicon.runtime.kernel.process import Process
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import Entity
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Keyed
from conicon.runtime.values.variables import SharedLocal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The shapes, in the order of the enumeration in c_loops.c. One WITH_STACK may have a greenlet.
NO_NODE, LIST, KEYED, RECORD, WITH_STACK, OTHER = range(6)

OUR_CLASSES = (Entity, SharedLocal)

_SHAPE_OF_BASE = (
    (List, LIST),
    (Keyed, KEYED),
    (Record, RECORD),
    (Process, WITH_STACK),
    (SharedLocal | Stream | Guard | Condition, OTHER),
)

LIVE, EMPTIED = -1, -2  # the tallies of nodes that are no candidates: see `cycles`
BATCH = 256  # the most values that are examined at once

VALUES_PER_ALLOCATION = 32
VALUES_PER_ENTRY = 4  # with its hash, and empty slots
ALLOCATIONS_PER_STACK = 39  # so that a waiting process counts as 10 KB


def is_coexpression(kind: type) -> bool:
    return hasattr(kind, "activators")  # by name, as few programs import co-expressions


class _Shapes(dict[type, int]):
    def __missing__(self, kind: type) -> int:
        if hasattr(kind, "descriptor"):
            shape = NO_NODE  # a device holds no values, and must be closed as soon as it is dropped
        elif is_coexpression(kind):
            shape = WITH_STACK
        else:
            shape = next((each for base, each in _SHAPE_OF_BASE if issubclass(kind, base)), NO_NODE)
        self[kind] = shape
        return shape


SHAPES = _Shapes()  # only for subclasses of OUR_CLASSES


def values_in(node: Any) -> int:
    """A node may be only half made, since CPython can collect the nursery at any allocation."""
    shape = SHAPES[type(node)]
    if shape == LIST:
        return len(getattr(node, "items", None) or ())
    if shape == KEYED:
        return VALUES_PER_ENTRY * len(getattr(node, "entries", None) or ())
    return 0
