"""What is known about the whole program. It only ever grows.

A type here is a set of kinds, plus one bit for each *site* that the value may come from: a place
that makes a list, a table, a set or a cell, a record declaration, or a procedure.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from operator import or_
from typing import Any

from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Module, Op, Routine
from conicon.compiler.worklist import Worklist
from conicon.runtime.values.records import SLOT_PREFIX

FAILS = kinds.ANY + 1  # in the type of an instruction's outcome
UNKNOWN_SITE = FAILS << 1  # may come from any site
UNKNOWN = kinds.ANY & ~(kinds.VARIABLE | kinds.GENERATOR) | UNKNOWN_SITE
BY_NAME = UNKNOWN_SITE << 1  # a variable object that may stand for any global, static or cell
REFERENCE = kinds.VARIABLE | BY_NAME  # what dereferencing takes out of a type
_FIRST_SITE = BY_NAME << 1

# The parts of a structure, besides a record's slots.
KEYS, VALUES = "keys", "values"
# Flags about a list, kept as parts whose type is not empty if the flag is set. It may grow at its
# end; its elements may move or be removed; it may shrink at its front; it may grow there.
GROWS, MOVES, POPPED, PUSHED = "grows", "moves", "popped", "pushed"

# Facts about the program as a whole.
STORED_AT_UNKNOWN_SITE = "stored into a structure from an unknown site"
ASSIGNED = "assigned to a variable object"
ASSIGNED_BY_NAME = "assigned to a variable that was found by its name"
STREAMED = "carried by a stream of values"
HAS_VALUE_STREAMS = "not empty if some stream may carry values"
HAS_FAR_ENDS = "not empty if some stream may have a far end, whose closing makes `write` fail"
TRANSMITTED = "passed between co-expressions"

# A fact about a routine, which is not empty once something calls it.
CALLED = "called"

_FANOUT_BITS = 3
_FEW_SITES = 1 << _FANOUT_BITS

# Takes the facts, a subject, a detail and some types, and gives a type. It must distribute: doing
# it once with the union of several callers' types is the same as doing it for each caller.
Action = Callable[..., int]


class Task:
    """A piece of the analysis, which is run again when a fact that it has read grows."""

    __slots__ = ("rank",)
    rank: int

    def run(self, batch: list[Any]) -> None:
        """Runs a batch of tasks that have this one's rank, of which it is the first."""
        raise NotImplementedError


class _SharedTask(Task):
    """An action that is done once for all who ask. Its outcome is a fact, whose key is the task."""

    __slots__ = ("_call", "_facts", "types")

    def __init__(
        self, rank: int, facts: Facts, call: tuple[Action, int, Any], types: tuple[int, ...]
    ) -> None:
        self.rank, self._facts, self._call, self.types = rank, facts, call, types

    def run(self, batch: list[Any]) -> None:
        facts, (action, subject, detail) = self._facts, self._call
        outer, facts.reader = facts.reader, self
        facts.add(self, action(facts, subject, detail, *self.types))
        facts.reader = outer


class Facts:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.reader: Task | None = None
        self.stale: Worklist[Task] = Worklist()
        # For each built-in that is called dynamically, an operation to give to its rule.
        self.stand_ins: dict[Hashable, Op] = {}
        self._types: dict[Hashable, int] = {}
        self._readers: dict[Hashable, dict[Task | None, None]] = defaultdict(dict)
        self._shared: dict[Hashable, _SharedTask] = {}
        self._sites: dict[Hashable, int] = {}
        # Python gives the powers of two only 61 hashes, so a site is a key by its bit's length.
        self._origins: dict[int, Hashable] = {}
        self._slots: dict[int, list[str]] = {}
        self._sites_of_kind: dict[int, int] = defaultdict(int)
        self._sites_with_slot: dict[object, int] = defaultdict(int)

    def read(self, key: Hashable) -> int:
        """The type recorded under a key. The current `reader` is run again if it grows."""
        self._readers[key][self.reader] = None
        return self._types.get(key, 0)

    def add(self, key: Hashable, more: int) -> None:
        """Widens the type under a key, and queues the tasks that have read it."""
        known = self._types.get(key, 0)
        if (widened := known | more) != known:
            self._types[key] = widened
            for reader in self._readers.pop(key, ()):
                if reader:
                    self.stale.add(reader, reader.rank)

    def enter(self, routine: Routine, arguments: list[int]) -> int:
        """Note a call, and give the type of its outcome."""
        self.add((routine, CALLED), kinds.NULL)
        for index in range(len(routine.parameters)):
            self.add((routine, index), arguments[index] if index < len(arguments) else kinds.NULL)
        return self.read(routine) | kinds.GENERATOR * routine.generates

    def shared(self, action: Action, subject: int, detail: Hashable, *types: int) -> int:
        """The outcome of a costly action, which all with the same subject and detail share."""
        key = action, subject, subject.bit_length(), detail, len(types)
        task = self._shared.get(key)
        if task is None:
            rank = -1 - len(self._shared)
            task = self._shared[key] = _SharedTask(rank, self, (action, subject, detail), types)
            task.run([task])
        elif (widened := (*map(or_, task.types, types),)) != task.types:
            task.types = widened
            self.stale.add(task, task.rank)
        return self.read(task)

    def for_sites(self, action: Action, sites: int, detail: Hashable, *types: int) -> int:
        """The union of an action's outcomes, with each site in turn as its subject.

        A large set is split into a tree of shared tasks. Sets that differ little share most of
        their trees, so many uses of many sites cost their sum, not their product.
        """
        if sites.bit_count() > _FEW_SITES:
            return self.shared(_for_subsets, sites, (action, detail), *types)
        outcome = 0
        while sites:
            site = sites & -sites
            sites ^= site
            outcome |= action(self, site, detail, *types)
        return outcome

    def site(self, origin: Hashable, kind: int) -> int:
        """The type of the values that one origin makes."""
        bit = self._sites.get(origin)
        if bit is None:
            bit = self._sites[origin] = _FIRST_SITE << len(self._sites)
            self._origins[bit.bit_length()] = origin
            self._sites_of_kind[kind] |= bit
            if kind == kinds.RECORD:
                fields = self.module.definitions[str(origin)][1][1]
                self._slots[bit.bit_length()] = [SLOT_PREFIX + name for name in fields]
                for slot in self.slots(bit):
                    self._sites_with_slot[slot] |= bit
        return kind | bit

    def only(self, type_: int, allowed: int) -> int:
        """Restricts a type to the `allowed` kinds, and to the sites of those kinds."""
        kept = type_ & allowed & kinds.ANY
        if type_ < UNKNOWN_SITE:
            return kept
        kept |= type_ & BY_NAME if kept & kinds.VARIABLE else 0
        for kind, sites in self._sites_of_kind.items():
            if kind & kept:
                kept |= type_ & sites
        return kept | type_ & UNKNOWN_SITE if kept & ~(kinds.TEXT | kinds.NULL) else kept

    def sites(self, type_: int, kind: int) -> int:
        """The bits of the sites of one kind that a type includes."""
        return type_ & self._sites_of_kind[kind] if type_ & kind else 0

    def origin(self, site: int) -> Hashable:
        return self._origins[site.bit_length()]

    def slots(self, site: int) -> list[str]:
        """The slots of a record site, whose origin is the key of the record's class."""
        return self._slots[site.bit_length()]

    def all_have_slot(self, type_: int, slot: object) -> bool:
        return not self.sites(type_, kinds.RECORD) & ~self._sites_with_slot[slot]

    def _parts(self, type_: int, kind: int, part: str) -> tuple[int, str | None]:
        """The sites that have the part, and its name, which is None for every slot of a record."""
        sites = type_ & self._sites_of_kind[kind]
        if kind != kinds.RECORD:
            return sites, part
        return (sites, None) if part == VALUES else (sites & self._sites_with_slot[part], part)

    def fetch(self, type_: int, kind: int, part: str = VALUES) -> int:
        """The type of a `part` of the structures in `type_` that are of one `kind`."""
        if not type_ & kind:
            return 0
        if type_ & UNKNOWN_SITE:
            return UNKNOWN
        held = self.read((STORED_AT_UNKNOWN_SITE, kind, part if kind != kinds.RECORD else VALUES))
        if kind == kinds.RECORD and part != VALUES:
            held |= self.read((STORED_AT_UNKNOWN_SITE, kind, part))
        elif kind == kinds.RECORD:
            held |= self.read((STORED_AT_UNKNOWN_SITE, kind))
        return held | self.for_sites(_fetch_from, *self._parts(type_, kind, part))

    def store(self, type_: int, kind: int, stored: int, part: str = VALUES) -> None:
        """Records that a `part` of the structures in `type_` of one `kind` may hold `stored`."""
        if not type_ & kind:
            return
        if type_ & UNKNOWN_SITE:
            self.add((STORED_AT_UNKNOWN_SITE, kind, part), stored)
            self.add((STORED_AT_UNKNOWN_SITE, kind), stored)
        self.for_sites(_store_at, *self._parts(type_, kind, part), stored)


def _fetch_from(facts: Facts, site: int, part: str | None) -> int:
    held = 0
    for name in facts.slots(site) if part is None else (part,):
        held |= facts.read((site.bit_length(), name))
    return held


def _store_at(facts: Facts, site: int, part: str | None, stored: int) -> int:
    for name in facts.slots(site) if part is None else (part,):
        facts.add((site.bit_length(), name), stored)
    return 0


def _for_subsets(facts: Facts, sites: int, call: tuple[Action, Hashable], *types: int) -> int:
    action, detail = call
    outcome = 0
    for subset in _aligned_subsets(sites):
        outcome |= facts.for_sites(action, subset, detail, *types)
    return outcome


def _aligned_subsets(sites: int) -> Iterator[int]:
    """Splits a set at fixed places, so that similar sets have the same subsets."""
    lowest, highest = (sites & -sites).bit_length() - 1, sites.bit_length() - 1
    level = ((lowest ^ highest).bit_length() - 1) // _FANOUT_BITS
    width = 1 << level * _FANOUT_BITS
    for start in range(lowest - lowest % width, highest + 1, width):
        yield sites & ((1 << width) - 1) << start
