"""Where the C may use inline code. Elsewhere it only calls the library.

A call costs a nanosecond or two at run time. Inline code takes the C compiler several times as long
to build, so it is kept for short routines and short loops.
"""

from itertools import accumulate

from conicon.compiler.ir.graph import Block, Routine

_SHORT = 100  # instructions
_MOST = 1000  # in one routine. If it has more loops than that holds, few of them can matter


def blocks_worth_inlining(routine: Routine) -> set[Block]:
    blocks = routine.blocks
    starts = [0, *accumulate(len(block.instructions) for block in blocks)]
    if starts[-1] <= _SHORT:
        return {*blocks}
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
        if length > _SHORT or total > _MOST:
            break
        added = {*blocks[first : last + 1]} - chosen
        total += sum(len(block.instructions) for block in added)
        chosen |= added
    return chosen
