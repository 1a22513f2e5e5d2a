"""Where the C may use inline code. Elsewhere it only calls the library.

A call costs a nanosecond or two at run time. Inline code takes the C compiler twice as long to
build, so it is kept for short routines and short loops. The loops also get the longer inline code
of `shortcuts.h`.
"""

import re
from dataclasses import replace
from functools import cache
from itertools import accumulate

from conicon.compiler.ir.graph import Block, Routine
from conicon.compiler.native.versions import Version, library_sources

_SHORT_ROUTINE, _SHORT_LOOP = 100, 200  # instructions
_MOST_IN_LOOPS = 1000  # of one routine. If it has more, few of them can matter
_SHORTCUT = re.compile(r"^INLINE \w+ SHORTCUT\((\w+), (\w+)\)\(([^)]*)\)", re.M)


def is_short(routine: Routine) -> bool:
    return _length(routine.blocks) <= _SHORT_ROUTINE


def blocks_in_short_loops(routine: Routine) -> set[Block]:
    blocks = routine.blocks
    starts = [0, *accumulate(len(block.instructions) for block in blocks)]
    places = {block: index for index, block in enumerate(blocks)}
    loops = sorted(
        (starts[last + 1] - starts[first], first, last)
        for last, block in enumerate(blocks)
        for first in map(places.__getitem__, block.successors())
        if first <= last
    )
    chosen: set[Block] = set()
    total = 0
    for length, first, last in loops:
        if length > _SHORT_LOOP or total > _MOST_IN_LOOPS:
            break
        added = [block for block in blocks[first : last + 1] if block not in chosen]
        total += _length(added)
        chosen.update(added)
    return chosen


def shortcut_for(version: Version) -> Version | None:
    """The version with the parameters of its shortcut, if it has one."""
    parameters = _shortcuts().get(version.name)
    return replace(version, parameters=parameters) if parameters else None


@cache
def _shortcuts() -> dict[str, tuple[str, ...]]:
    return {
        f"{module}_{function}": tuple(" ".join(each.split()) for each in listed.split(","))
        for module, function, listed in _SHORTCUT.findall(library_sources()["shortcuts.h"])
    }


def _length(blocks: list[Block]) -> int:
    return sum(len(block.instructions) for block in blocks)
