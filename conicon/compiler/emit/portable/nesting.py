"""Removing the jumps that need no more than the nesting of statements."""

import ast
from collections import defaultdict

from conicon.compiler.emit.portable.suites import Jump, Suite

# Python's compiler recurses on nested statements, and some versions allow it little depth.
_DEEPEST = 40


def nest(blocks: dict[int, Suite]) -> list[tuple[int, Suite]]:
    """Moves each block into an earlier one if it can, and gives those that remain, in order."""
    arrivals: dict[int, list[Jump]] = defaultdict(list)
    for block in blocks.values():
        for jump in block.jumps():
            arrivals[jump.target].append(jump)
    (first, entry), *others = sorted(blocks.items(), key=lambda item: item[0])
    remaining = [(first, entry)]
    for start, block in others:
        jumps = arrivals[start]
        home = _meeting_place(jumps) if all(jump.source < start for jump in jumps) else None
        # Code that went on within an `except` would keep the exception alive.
        if home is None or home.is_handling or len([*home.outwards()]) > _DEEPEST:
            remaining.append((start, block))
            continue
        for jump in jumps:
            if jump.suite is not home:
                jump.replace_with(ast.Pass(**jump.at))
        home.absorb(block)
    return remaining


def _meeting_place(jumps: list[Jump]) -> Suite | None:
    """The innermost suite whose end would be reached from each of the jumps, if they were gone."""
    candidates = [*jumps[0].suite.ending()]
    for jump in jumps[1:]:
        reached = {id(suite) for suite in jump.suite.ending()}
        candidates = [suite for suite in candidates if id(suite) in reached]
        if not candidates:
            return None
    return candidates[0]
