"""Baker's read barrier, for suspects alone: nothing else pays for it.

A watched node reports the first access to what it holds, and is then its old self again. Compiled
code tests lists and tables by their exact class, so those have their contents swapped. Every other
node has its class swapped.
"""

from __future__ import annotations

from sys import getrefcount

from conicon.runtime.values.base import StandIn
from conicon.runtime.values.lists import List
from conicon.runtime.values.tables import Keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONTENTS = {"list": "items", "table": "entries", "set": "entries"}
_UNSHARED = 2  # references to contents that only their owner holds, with that of the call


class _Watch:
    __slots__ = ("touched", "peeking")

    def __init__(self) -> None:
        self.touched = False
        self.peeking = False  # the collector itself is running


watch = _Watch()


class _WatchedContents(StandIn):
    __slots__ = ("owner",)

    def __init__(self, owner: Any, contents: Any) -> None:
        self.owner = owner
        self.contents = contents

    def touch(self) -> Any:
        if self.owner is not None:
            watch.touched = True
            disarm(self.owner)
        return self.contents


def _get(node: Any, name: str) -> Any:
    if not watch.peeking:
        watch.touched = True
        disarm(node)
    return object.__getattribute__(node, name)


def _set(node: Any, name: str, value: Any) -> None:
    if not watch.peeking:
        watch.touched = True
        disarm(node)
    object.__setattr__(node, name, value)


_watched_classes: dict[type, type] = {}
_plain_classes: dict[type, type] = {}


def _contents_slot(node: Any) -> str:
    return _CONTENTS[node.type_name] if issubclass(type(node), (List, Keyed)) else ""


def shares_contents(node: Any) -> bool:
    """Whether an iterator, say, can read a list or a table without going through the node."""
    return bool(_contents_slot(node)) and getrefcount(node.peek()) > _UNSHARED


def arm(node: Any) -> None:
    kind = type(node)
    if slot := _contents_slot(node):
        if not shares_contents(node):
            setattr(node, slot, _WatchedContents(node, getattr(node, slot)))
        return
    if kind not in _watched_classes:
        hooks = {"__slots__": (), "__getattribute__": _get, "__setattr__": _set}
        _watched_classes[kind] = type(kind.__name__, (kind,), hooks)
        _plain_classes[_watched_classes[kind]] = kind
    node.__class__ = _watched_classes[kind]


def own_references(node: Any) -> int | None:
    """How many references to a node its barrier holds, or None if it has none."""
    if slot := _contents_slot(node):
        return 1 if type(getattr(node, slot)) is _WatchedContents else None
    return 0 if type(node) in _plain_classes else None


def disarm(node: Any) -> None:
    if type(node) in _plain_classes:
        object.__setattr__(node, "__class__", _plain_classes[type(node)])
    elif (slot := _contents_slot(node)) and type(
        watched := getattr(node, slot)
    ) is _WatchedContents:
        setattr(node, slot, watched.contents)
        watched.owner = None
