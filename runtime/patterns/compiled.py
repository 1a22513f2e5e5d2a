"""A pattern with all that a search needs to know of it."""

from __future__ import annotations

from functools import lru_cache, partial

from conicon.runtime.cpython import ref
from conicon.runtime.patterns import measures, syntax, tree
from conicon.runtime.patterns.engine import Engine
from conicon.runtime.values.base import Pattern
from conicon.runtime.values.image import image

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.patterns.automaton import Automaton, State

_MOST_UNUSED = 256  # patterns that are kept although the program has dropped them
_SEEN_BY_DOLLAR = 2  # a newline, and whether anything follows it
MOST_COPIES = 100_000


class Compiled(Pattern):
    __slots__ = (
        "source",
        "engine",
        "shortest",
        "reach",  # the most characters from its start on that can bear on a match
        "context",  # the most before its start that can
        "is_anchored",
        "clues",
        "alphabet",  # 1 for each character that a match can pass over, and 0 for the rest
        "_tree",
        "_automata",
        "__weakref__",
    )

    def __init__(self, source: str) -> None:
        self.source = source
        self._automata: dict[bool, Automaton] = {}
        self._tree = root = syntax.parse(source)
        if _copies(root) > MOST_COPIES + len(source):
            raise syntax.invalid(source, f"its counts multiply to more than {MOST_COPIES}")
        self.engine = Engine(root)
        self.shortest = measures.shortest(root)
        self.reach = measures.longest(root) + _SEEN_BY_DOLLAR
        self.context = measures.look_behind(root) + 1
        self.is_anchored = measures.is_anchored(root)
        self.clues = measures.clues(root)
        bits = measures.alphabet(root)
        self.alphabet = bytes(bits >> code & 1 for code in range(256))

    def __del__(self) -> None:
        for automaton in self._automata.values():
            automaton.forget_states()

    def image(self) -> str:
        return f"regex({image(self.source)})"

    def sort_key(self) -> str:
        return self.source

    def start_state(self, searches: bool, preceding: bytearray) -> State:
        """Where an automaton begins, after the text `preceding`, of which one character will do."""
        from conicon.runtime.patterns.automaton import EDGE, Automaton  # few dialogues need one

        if searches not in self._automata:
            self._automata[searches] = Automaton(self._tree, searches)
        return self._automata[searches].start(preceding[-1] if preceding else EDGE)


def _copies(node: tree.Node) -> int:
    """The size of what the `regex` package builds, for it writes out each turn that must match."""
    size = sum(map(_copies, node.parts)) or 1
    return size * max(1, node.least) if isinstance(node, tree.Repeat) else size


_in_use: dict[str, ref[Compiled]] = {}  # `weakref` would take as long to import as this package


@lru_cache(_MOST_UNUSED)
def compile_pattern(source: str) -> Compiled:
    """Equal sources give the same pattern, so that `===` and tables treat them as one value."""
    found = reference() if (reference := _in_use.get(source)) else None
    if found is None:
        found = Compiled(source)
        _in_use[source] = ref(found, partial(_in_use.pop, source))
    return found
