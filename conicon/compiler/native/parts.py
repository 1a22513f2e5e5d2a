"""Dividing a long routine into parts, each of which becomes a C function.

A C compiler takes more than linear time over one function. A routine keeps all its state in its
frame, so it can be cut anywhere: a jump to another part is a return and a call.
"""

from itertools import accumulate

from conicon.compiler.ir.graph import Block, Jump, Routine

LONGEST_PART = 300  # instructions and terminators


def divide(routine: Routine) -> list[list[Block]]:
    """Runs of the routine's blocks, cut where they break the fewest loops.

    A block that is too long for a part is first replaced, in the routine, by a chain of blocks.
    """
    blocks = routine.blocks = [piece for block in routine.blocks for piece in _pieces_of(block)]
    starts = [0, *accumulate(len(block.instructions) + 1 for block in blocks)]
    loops = _loops_across(blocks)
    parts, first, cut = [], 0, 1
    for index in range(1, len(blocks)):
        is_short = starts[cut] - starts[first] < LONGEST_PART // 2
        if is_short or loops[index] <= loops[cut]:
            cut = index
        if starts[index + 1] - starts[first] > LONGEST_PART:
            parts.append(blocks[first:cut])
            first = cut
    return [*parts, blocks[first:]]


def _pieces_of(block: Block) -> list[Block]:
    instructions, end = block.instructions, block.terminator
    size = LONGEST_PART // 2
    pieces = [block]
    block.instructions = instructions[:size]
    for start in range(size, len(instructions), size):
        piece = Block(instructions[start : start + size])
        pieces[-1].terminator = Jump([], [piece], piece.instructions[0].position)
        pieces.append(piece)
    pieces[-1].terminator = end
    return pieces


def _loops_across(blocks: list[Block]) -> list[int]:
    """For each block, the number of backward edges that a cut just before it would break."""
    places = {block: index for index, block in enumerate(blocks)}
    changes = [0] * (len(blocks) + 1)
    for last, block in enumerate(blocks):
        for first in map(places.__getitem__, block.successors()):
            if first < last:
                changes[first + 1] += 1
                changes[last + 1] -= 1
    return [*accumulate(changes)]
