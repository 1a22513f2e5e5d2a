"""Where the C may use inline code. Elsewhere it only calls the library.

A call costs a nanosecond or two at run time. Inline code takes the C compiler several times as long
to build, and more than that in a long function. So it is kept for short routines and short loops.
"""

from itertools import accumulate

from conicon.compiler.ir.graph import Block, Routine

_SHORT, _LONG = 100, 500  # instructions


def is_long(routine: Routine) -> bool:
    return sum(len(block.instructions) for block in routine.blocks) > _LONG


def blocks_worth_inlining(routine: Routine) -> set[Block]:
    blocks = routine.blocks
    starts = [0, *accumulate(len(block.instructions) for block in blocks)]
    if starts[-1] <= _SHORT:
        return {*blocks}
    places = {block: index for index, block in enumerate(blocks)}
    chosen: set[Block] = set()
    for last, block in enumerate(blocks):
        for first in map(places.__getitem__, block.successors()):
            if first <= last and starts[last + 1] - starts[first] <= _SHORT:
                chosen.update(blocks[first : last + 1])
    return chosen
