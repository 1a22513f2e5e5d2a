"""Removing the jumps that need no more than the nesting of statements."""

import ast
from collections import defaultdict
from itertools import takewhile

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
        if home is None or not _has_room(home):
            remaining.append((start, block))
            continue
        for jump in jumps:
            if jump.suite is not home:
                _run_on(jump, home)
        home.absorb(block)
    return remaining


def _has_room(suite: Suite) -> bool:
    """Code that went on within an `except` would keep the exception alive."""
    return not (suite.runs_off or suite.is_handling) and len([*suite.outwards()]) <= _DEEPEST


def _run_on(jump: Jump, home: Suite) -> None:
    """Removes a jump, so that control reaches the end of `home`."""
    jump.replace_with(ast.Pass(**jump.at))
    for suite in takewhile(lambda each: each is not home, jump.suite.outwards()):
        suite.runs_off = True


def _meeting_place(jumps: list[Jump]) -> Suite | None:
    """The innermost suite whose end would be reached from each of the jumps, if they were gone."""
    candidates = [*jumps[0].suite.ending()]
    for jump in jumps[1:]:
        reached = {id(suite) for suite in jump.suite.ending()}
        candidates = [suite for suite in candidates if id(suite) in reached]
        if not candidates:
            return None
    return candidates[0]
