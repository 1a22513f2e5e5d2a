"""A read barrier in the manner of Baker's. It is put only on suspects, so other nodes pay nothing.

A watched node reports the first access to what it holds, and then loses its barrier. Compiled code
tests lists and tables by their exact class, so those have their contents replaced by a proxy. Every
other node has its class replaced by a subclass whose slots are properties.

Invariant: the program cannot read or change what a watched node holds without setting
`watch.touched`. A node whose contents are shared cannot be watched, and so counts as live.
"""

from __future__ import annotations

from conicon.runtime.cpython import ONE_HOLDER, getrefcount
from conicon.runtime.values.base import StandIn
from conicon.runtime.values.lists import List
from conicon.runtime.values.tables import Set, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONTENTS: dict[type, str] = {List: "items", Table: "entries", Set: "entries"}


class _Watch:
    __slots__ = ("touched", "peeking")

    def __init__(self) -> None:
        self.touched = False
        self.peeking = False  # the collector itself is running, and its accesses do not count


watch = _Watch()


class WatchedContents(StandIn):
    __slots__ = ("owner",)

    def __init__(self, owner: Any, contents: Any) -> None:
        self.owner = owner
        self.contents = contents

    def touch(self) -> Any:
        if self.owner is not None:
            watch.touched = True
            remove(self.owner)
        return self.contents


def _watched_slot(slot: Any) -> property:
    def read(node: Any) -> Any:
        _touch(node)
        return slot.__get__(node)

    def write(node: Any, value: Any) -> None:
        _touch(node)
        slot.__set__(node, value)

    return property(read, write)


def _touch(node: Any) -> None:
    if not watch.peeking:
        watch.touched = True
        remove(node)


_watched_classes: dict[type, type] = {}
plain_classes: dict[type, type] = {}


def watched_class(kind: type) -> type:
    if kind not in _watched_classes:
        names = {name for base in kind.__mro__ for name in vars(base).get("__slots__", ())}
        hooks = {name: _watched_slot(getattr(kind, name)) for name in names - {"tally"}}
        watched = _watched_classes[kind] = type(kind.__name__, (kind,), {"__slots__": (), **hooks})
        plain_classes[watched] = kind
    return _watched_classes[kind]


def shares_contents(node: Any) -> bool:
    """Whether an iterator, say, can read a list or a table without going through the node."""
    slot = _CONTENTS.get(type(node))
    return slot is not None and getrefcount(getattr(node, slot)) > ONE_HOLDER


def install(node: Any) -> None:
    """Watch a node, unless its contents can be reached without going through it."""
    kind = type(node)
    if kind not in _CONTENTS:
        node.__class__ = watched_class(kind)
    elif not shares_contents(node):
        setattr(node, _CONTENTS[kind], WatchedContents(node, getattr(node, _CONTENTS[kind])))


def own_references(node: Any) -> int | None:
    """How many references to a node its barrier holds, or None if it has none."""
    kind = type(node)
    if kind in _CONTENTS:
        return 1 if type(getattr(node, _CONTENTS[kind])) is WatchedContents else None
    return 0 if kind in plain_classes else None


def remove(node: Any) -> None:
    """Stop watching a node, if it is being watched."""
    kind = type(node)
    if kind in plain_classes:
        node.__class__ = plain_classes[kind]
    elif kind in _CONTENTS and type(watched := getattr(node, _CONTENTS[kind])) is WatchedContents:
        setattr(node, _CONTENTS[kind], watched.contents)
        watched.owner = None
