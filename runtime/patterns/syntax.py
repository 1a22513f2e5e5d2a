"""From the text of a pattern to its tree, by Python's own parser."""

from __future__ import annotations

import re
import warnings

from conicon.runtime.cpython import parse_regular_expression
from conicon.runtime.errors import IconError
from conicon.runtime.patterns import tree
from conicon.runtime.patterns.measures import longest
from conicon.runtime.patterns.tree import EVERY_BYTE, UNBOUNDED, Node, bits_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DEEPEST_NESTING = 100

_SHOWN_EACH_SIDE = 36  # characters of the pattern around an error

_CLASSES = {"DIGIT": bits_of(b"0123456789"), "SPACE": bits_of(b" \t\n\r\f\v"), "WORD": tree.WORD}
_CAPITALS = bits_of(bytes(range(ord("A"), ord("Z") + 1)))
_TO_SMALL = ord("a") - ord("A")

# Without the flag m, and with it.
_ASSERTIONS = {
    "AT_BEGINNING": (tree.TEXT_START, tree.LINE_START),
    "AT_END": (tree.LAST_LINE_END, tree.LINE_END),
    "AT_BEGINNING_STRING": (tree.TEXT_START,) * 2,
    "AT_END_STRING": (tree.TEXT_END,) * 2,
    "AT_BOUNDARY": (tree.BOUNDARY,) * 2,
    "AT_NON_BOUNDARY": (tree.NO_BOUNDARY,) * 2,
}
_LOOKS = {
    ("ASSERT", 1): tree.AHEAD,
    ("ASSERT_NOT", 1): tree.NOT_AHEAD,
    ("ASSERT", -1): tree.BEHIND,
    ("ASSERT_NOT", -1): tree.NOT_BEHIND,
}


def parse(source: str) -> Node:
    try:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            items, flags, numbers = parse_regular_expression(source.encode("latin-1"))
        # Python takes this for a set and a bracket, which is never what its writer meant.
        if warned and (named := re.search(r"\[:[a-z]+:\]", source)):
            problem = r"there are no POSIX classes; use \d, \s, \w or a range"
            raise invalid(source, problem, named.start())
        for name in numbers:
            if not name.isascii():
                raise invalid(source, "bad character in group name", source.index(name))
        return _Translation(source, numbers).sequence(items, flags, 0)
    except re.error as error:
        raise invalid(source, error.msg, error.pos) from None
    except (OverflowError, ValueError) as error:
        raise invalid(source, str(error)) from None
    except RecursionError:
        raise _too_deep(source) from None


def invalid(source: str, problem: str, index: int | None = None) -> IconError:
    if index is None:
        return IconError(730, source, detail=problem)
    start, stop = max(0, index - _SHOWN_EACH_SIDE), index + _SHOWN_EACH_SIDE
    before = "..." * (start > 0) + _visible(source[start:index])
    after = _visible(source[index:stop]) + "..." * (stop < len(source))
    lines = f"{_visible(problem)}, at position {index + 1}", before + after, " " * len(before) + "^"
    return IconError(730, source, detail="\n  ".join(lines))


def _too_deep(source: str) -> IconError:
    return invalid(source, f"it is nested more than {DEEPEST_NESTING} levels deep")


def _visible(text: str) -> str:
    return "".join(each if " " <= each <= "~" else ascii(each)[1:-1] for each in text)


def _members(operation: Any, operand: Any) -> int:
    match str(operation):
        case "LITERAL":
            return 1 << int(operand)
        case "RANGE":
            return (2 << int(operand[1])) - (1 << int(operand[0]))
        case "CATEGORY":
            bits = _CLASSES[str(operand).rpartition("_")[2]]
            return EVERY_BYTE ^ bits if "_NOT_" in str(operand) else bits
    return 0


def _characters(bits: int, flags: int, is_negated: bool) -> Node:
    if flags & re.IGNORECASE:
        bits |= (bits & _CAPITALS) << _TO_SMALL | bits >> _TO_SMALL & _CAPITALS
    return tree.Characters(EVERY_BYTE ^ bits if is_negated else bits)


class _Translation:
    def __init__(self, source: str, numbers: dict[str, int]) -> None:
        self.source = source
        self.openings = {number: f"?P<{name}>" for name, number in numbers.items()}

    def sequence(self, items: Any, flags: int, depth: int) -> Node:
        if depth > DEEPEST_NESTING:
            raise _too_deep(self.source)
        parts = [self.node(str(operation), operand, flags, depth) for operation, operand in items]
        return parts[0] if len(parts) == 1 else tree.Sequence(*parts)

    def node(self, operation: str, operand: Any, flags: int, depth: int) -> Node:
        def inner(items: Any, flags: int = flags) -> Node:
            return self.sequence(items, flags, depth + 1)

        match operation:
            case "LITERAL" | "NOT_LITERAL":
                return _characters(1 << operand, flags, operation == "NOT_LITERAL")
            case "ANY":
                return _characters(0 if flags & re.DOTALL else bits_of(b"\n"), flags, True)
            case "IN":
                bits = 0
                for member in operand:
                    bits |= _members(*member)
                return _characters(bits, flags, str(operand[0][0]) == "NEGATE")
            case "FAILURE":
                return tree.Group(tree.Sequence(), tree.NOT_AHEAD)
            case "AT":
                return tree.Assertion(_ASSERTIONS[str(operand)][bool(flags & re.MULTILINE)])
            case "BRANCH":
                return tree.Choice(*map(inner, operand[1]))
            case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
                least, most, items = operand
                manner = tree.LAZY if operation == "MIN_REPEAT" else tree.GREEDY
                most = UNBOUNDED if str(most) == "MAXREPEAT" else most
                repeat = tree.Repeat(inner(items), least, most, manner)
                is_possessive = operation == "POSSESSIVE_REPEAT"
                return tree.Group(repeat, tree.ATOMIC) if is_possessive else repeat
            case "SUBPATTERN":
                number, added, removed, items = operand
                body = inner(items, (flags | added) & ~removed)
                return body if number is None else tree.Group(body, self.openings.get(number, ""))
            case "ATOMIC_GROUP":
                return tree.Group(inner(operand), tree.ATOMIC)
            case "ASSERT" | "ASSERT_NOT":
                direction, body = operand[0], inner(operand[1])
                if direction < 0 and longest(body) >= UNBOUNDED:
                    raise invalid(self.source, "a look-behind must have a limited length")
                return tree.Group(body, _LOOKS[operation, direction])
            case "GROUPREF":
                return tree.Backreference(operand, bool(flags & re.IGNORECASE))
            case "GROUPREF_EXISTS":
                return tree.Conditional(operand[0], inner(operand[1]), inner(operand[2] or ()))
        raise invalid(self.source, f"conicon does not support {operation}")
