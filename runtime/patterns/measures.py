"""What holds for every match of a pattern, and lets a search pass over text or drop it."""

from __future__ import annotations

from conicon.runtime.patterns import tree
from conicon.runtime.patterns.tree import EVERY_BYTE, UNBOUNDED, Node

_MOST_CLUES = 4
_LONGEST_CLUE = 32
_CHEAP_STEPS = 1 << 20  # about a millisecond of backtracking


def longest(node: Node) -> int:
    """The most characters that a match can cover, with those that it looks ahead at."""
    lengths = [*map(longest, node.parts)]
    match node:
        case tree.Characters():
            return 1
        case tree.Backreference():
            return UNBOUNDED
        case tree.Repeat():
            return min(lengths[0] * node.most, UNBOUNDED)
        case tree.Choice() | tree.Conditional():
            return max(lengths)
    return min(sum(lengths), UNBOUNDED)


def shortest(node: Node) -> int:
    """No match takes fewer characters than this."""
    lengths = [*map(shortest, node.parts)]
    match node:
        case tree.Characters():
            return 1
        case tree.Group() if node.looks_around():
            return 0
        case tree.Repeat():
            return lengths[0] * node.least
        case tree.Choice() | tree.Conditional():
            return min(lengths)
    return sum(lengths)


def look_behind(node: Node) -> int:
    """How far before its start a match can look, apart from the one character that `\\b` sees."""
    inner = max(map(look_behind, node.parts), default=0)
    if isinstance(node, tree.Group) and node.kind in (tree.BEHIND, tree.NOT_BEHIND):
        return inner + longest(node)
    return inner


def longest_cheap_text(node: Node) -> int:
    """The length of text in which a search is sure to be brief, or -1 unless the pattern is simple.

    A simple one has only characters, assertions, choices, captures, and repeats of one character.
    """
    factor, degree, size, pending = 1, 1, 1, [node]
    for each in pending:
        match each:
            case tree.Repeat(parts=[tree.Characters()]):
                degree += each.most > each.least + 1
                factor *= 2 if each.most == each.least + 1 else 1
                size += each.least
                continue
            case tree.Choice():
                factor *= len(each.parts)
            case tree.Group() if not each.looks_around() and each.kind != tree.ATOMIC:
                pass
            case tree.Characters() | tree.Sequence():
                size += 1
            case tree.Assertion() if each.kind != tree.NO_BOUNDARY:  # engines differ on that one
                pass
            case _:
                return -1
        pending += each.parts
    return int((_CHEAP_STEPS // (factor * size)) ** (1 / degree)) - 1


def alphabet(node: Node) -> int:
    """The bits of the characters that a match can pass over."""
    if isinstance(node, tree.Characters):
        return node.bits
    bits = EVERY_BYTE if isinstance(node, tree.Backreference) and node.ignores_case else 0
    for part in node.parts:
        bits |= alphabet(part)
    return bits


def is_anchored(node: Node) -> bool:
    """Whether a match can begin only at the start of the text."""
    match node:
        case tree.Assertion():
            return node.kind == tree.TEXT_START
        case tree.Choice():
            return all(map(is_anchored, node.parts))
        case tree.Group() if node.looks_around():
            return False
        case tree.Group() | tree.Sequence():
            return any(map(is_anchored, node.parts[:1]))
    return False


def clues(node: Node) -> list[bytes]:
    """A few strings, one of which is in every match. Empty if there are none to be had."""
    match node:
        case tree.Sequence():
            return _clues_in_sequence(node)
        case tree.Choice():
            options = [*map(clues, node.parts)]
            found = [clue for option in options for clue in option]
            return found if all(options) and len(found) <= _MOST_CLUES else []
        case tree.Group() if not node.looks_around():
            return clues(node.parts[0])
        case tree.Repeat() if node.least:
            return clues(node.parts[0])
    return _spellings(node)


def _spellings(node: Node) -> list[bytes]:
    if isinstance(node, tree.Characters) and node.bits.bit_count() <= _MOST_CLUES:
        return [bytes([code]) for code in node.codes()]
    return []


def _clues_in_sequence(node: Node) -> list[bytes]:
    candidates: list[list[bytes]] = [[]]
    run: list[bytes] = []
    for part in node.parts:
        spellings = _spellings(part)
        longer = [start + end for start in run for end in spellings]
        fits = 0 < len(longer) <= _MOST_CLUES and len(longer[0]) <= _LONGEST_CLUE
        run = longer if fits else spellings
        candidates.append(run or clues(part))
    return max(candidates, key=lambda each: (min(map(len, each), default=0), -len(each)))
