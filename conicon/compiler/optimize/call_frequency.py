"""Analysis: a guess at how often each call is made, from the loops that lie around it."""

from collections import defaultdict
from itertools import accumulate

from conicon.compiler.ir.graph import Call, Routine

_DEEPEST = 4  # more loops than this say little more


def loop_depths(callers_first: list[Routine]) -> dict[Call, int]:
    """The loops around each call, counting those around the calls that lead to it.

    Recursion counts as a loop. So does being called in some other way than by name.
    """
    calls = {routine: _own_depths(routine) for routine in callers_first}
    ranks = {routine: rank for rank, routine in enumerate(callers_first)}
    recursive = {
        call.routine
        for routine, own in calls.items()
        for call in own
        if ranks[call.routine] <= ranks[routine]
    }
    around: dict[Routine, int] = defaultdict(int)
    depths = {}
    for routine, own in calls.items():
        outer = around.get(routine, routine.title != "main") + (routine in recursive)
        for call, depth in own.items():
            depths[call] = min(outer + depth, _DEEPEST)
            around[call.routine] = max(around[call.routine], depths[call])
    return depths


def _own_depths(routine: Routine) -> dict[Call, int]:
    """The blocks are in reverse postorder, so a loop runs from its head to its last way back."""
    indexes = {block: index for index, block in enumerate(routine.blocks)}
    ends = {
        indexes[head]: index
        for index, block in enumerate(routine.blocks)
        for head in block.successors()
        if indexes[head] <= index
    }
    changes = [0] * (len(routine.blocks) + 1)
    for start, end in ends.items():
        changes[start] += 1
        changes[end + 1] -= 1
    return {
        each: depth
        for block, depth in zip(routine.blocks, accumulate(changes), strict=False)
        for each in block.instructions
        if type(each) is Call
    }
