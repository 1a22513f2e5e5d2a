"""Keeping the C compiler's time in proportion to the lines of a program.

Ordinary programs are well within the budget. In a very dense one, some of the C functions are
*plain*: they have no inline code, and the C compiler does not optimise them. That builds two to ten
times as fast, and costs a few nanoseconds for each operation at run time.
"""

from collections.abc import Collection

from conicon.compiler.ir.graph import Block, Routine
from conicon.compiler.native.inlining import blocks_in_short_loops, is_short

# The unit of cost is one instruction of plain code. These are what others cost beyond that.
_OPTIMISED, _INLINED, _IN_LOOP = 1, 4, 10

COST_PER_LINE = 20
FEWEST_LINES = 1000  # a shorter program has the budget of this many
LEAST_EXTRA = 2500  # so that even the densest program keeps its short routines fast


def plain_blocks(parts_of: dict[Routine, list[list[Block]]]) -> set[Block]:
    """The blocks of the parts that the budget does not cover.

    It goes first to the parts that have inline code, and among those to the cheapest.
    """
    costs: list[tuple[bool, int, list[Block]]] = []
    for routine, parts in parts_of.items():
        rates = dict.fromkeys(routine.blocks if is_short(routine) else [], _INLINED)
        rates |= dict.fromkeys(blocks_in_short_loops(routine), _IN_LOOP)
        for part in parts:
            extra = sum(len(block.instructions) * rates.get(block, _OPTIMISED) for block in part)
            costs.append((rates.keys().isdisjoint(part), extra, part))
    least = sum(len(block.instructions) for _, _, part in costs for block in part)
    left = max(COST_PER_LINE * max(_line_count(parts_of), FEWEST_LINES) - least, LEAST_EXTRA)
    plain: set[Block] = set()
    for _, extra, part in sorted(costs, key=lambda each: each[:2]):
        if extra <= left:
            left -= extra
        else:
            plain.update(part)
    return plain


def _line_count(routines: Collection[Routine]) -> int:
    last_lines: dict[str, int] = {}
    for routine in routines:
        for each in routine.instructions():
            at = each.position
            last_lines[at.file] = max(at.line, last_lines.get(at.file, 0))
    return sum(last_lines.values())
