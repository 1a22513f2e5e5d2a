"""What is known about the whole program. It only ever grows.

A type here is a set of kinds, plus one bit for each *site* that the value may come from: a place
that makes a list, a table, a set or a cell, a record declaration, or a procedure.
"""

from collections import defaultdict
from collections.abc import Hashable

from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Module, Routine
from conicon.runtime.values.records import SLOT_PREFIX

FAILS = kinds.ANY + 1  # in the type of an instruction's outcome
UNKNOWN_SITE = FAILS << 1  # may come from any site
UNKNOWN = kinds.ANY & ~(kinds.VARIABLE | kinds.GENERATOR) | UNKNOWN_SITE
_FIRST_SITE = UNKNOWN_SITE << 1

# The parts of a structure, besides a record's slots.
KEYS, VALUES = "keys", "values"
# Flags about a list, kept as parts whose type is not empty if the flag is set. It may grow at its
# end; its elements may move or be removed; a variable may have to follow an element that moves.
GROWS, MOVES, PINNED = "grows", "moves", "pinned"
# It may shrink at its front; it may grow there; a `!x` may walk it while some front changes.
POPPED, PUSHED, WALKED = "popped", "pushed", "walked"

# Facts about the program as a whole.
STORED_AT_UNKNOWN_SITE = "stored into a structure from an unknown site"
ASSIGNED = "assigned to a variable object"
ASSIGNED_BY_NAME = "assigned to a variable that was found by its name"
STREAMED = "carried by a stream of values"
HAS_VALUE_STREAMS = "not empty if some stream may carry values"
HAS_FAR_ENDS = "not empty if some stream may have a far end, whose closing makes `write` fail"
TRANSMITTED = "passed between co-expressions"


class Facts:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.reader: Routine | None = None
        self.stale: dict[Routine, None] = {}  # the routines to analyse, again or for the first time
        self.reached: set[Routine] = set()
        self._types: dict[Hashable, int] = {}
        self._readers: dict[Hashable, set[Routine | None]] = defaultdict(set)
        self._sites: dict[Hashable, int] = {}
        self._origins: dict[int, Hashable] = {}
        self._sites_of_kind: dict[int, int] = defaultdict(int)

    def read(self, key: Hashable) -> int:
        """The type recorded under a key. The current `reader` is analysed again if it grows."""
        self._readers[key].add(self.reader)
        return self._types.get(key, 0)

    def add(self, key: Hashable, more: int) -> None:
        """Widens the type under a key, and queues the routines that have read it."""
        known = self._types.get(key, 0)
        if more & ~known:
            self._types[key] = known | more
            self.stale |= {reader: None for reader in self._readers.pop(key, ()) if reader}

    def enter(self, routine: Routine, arguments: list[int]) -> int:
        """Note a call, and give the type of its outcome."""
        if routine not in self.reached:
            self.reached.add(routine)
            self.stale[routine] = None
        for index in range(len(routine.parameters)):
            self.add((routine, index), arguments[index] if index < len(arguments) else kinds.NULL)
        return self.read(routine) | kinds.GENERATOR * routine.generates

    def site(self, origin: Hashable, kind: int) -> int:
        """The type of the values that one origin makes."""
        bit = self._sites.get(origin)
        if bit is None:
            bit = self._sites[origin] = _FIRST_SITE << len(self._sites)
            self._origins[bit] = origin
            self._sites_of_kind[kind] |= bit
        return kind | bit

    def only(self, type_: int, allowed: int) -> int:
        """Restricts a type to the `allowed` kinds, and to the sites of those kinds."""
        kept = type_ & allowed & kinds.ANY
        if type_ < UNKNOWN_SITE:
            return kept
        for kind, sites in self._sites_of_kind.items():
            if kind & kept:
                kept |= type_ & sites
        return kept | type_ & UNKNOWN_SITE if kept & ~(kinds.TEXT | kinds.NULL) else kept

    def sites(self, type_: int, kind: int) -> list[int]:
        """The bit of each site of one kind that a type includes."""
        bits, remaining = [], type_ & self._sites_of_kind[kind] if type_ & kind else 0
        while remaining:
            bits.append(remaining & -remaining)
            remaining ^= bits[-1]
        return bits

    def origin(self, site: int) -> Hashable:
        return self._origins[site]

    def slots(self, site: int) -> list[str]:
        """The slots of a record site, whose origin is the key of the record's class."""
        return [
            SLOT_PREFIX + name for name in self.module.definitions[str(self.origin(site))][1][1]
        ]

    def _cells(self, type_: int, kind: int, part: str) -> list[tuple[int, str]]:
        sites = self.sites(type_, kind)
        if kind != kinds.RECORD:
            return [(site, part) for site in sites]
        return [
            (site, slot) for site in sites for slot in self.slots(site) if part in (slot, VALUES)
        ]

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
        for cell in self._cells(type_, kind, part):
            held |= self.read(cell)
        return held

    def store(self, type_: int, kind: int, stored: int, part: str = VALUES) -> None:
        """Records that a `part` of the structures in `type_` of one `kind` may hold `stored`."""
        if type_ & kind and type_ & UNKNOWN_SITE:
            self.add((STORED_AT_UNKNOWN_SITE, kind, part), stored)
            self.add((STORED_AT_UNKNOWN_SITE, kind), stored)
        for cell in self._cells(type_, kind, part):
            self.add(cell, stored)
