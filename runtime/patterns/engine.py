"""Running a pattern on the `regex` package: to match it, and to tell if more text could matter.

That package's partial matching gives a complete match whenever there is one, though `a+` could
take more. It also lets `$` and `\\b` hold at the end of the text so far. So a second expression,
the *probe*, is made from the tree. It has each assertion ask for the characters that it depends
on, and it fails after the pattern's first match. Its only result is therefore a partial match,
which means that the pattern reached the end of the text before its answer was settled.

A simple pattern on a short text cannot take long. It goes to Python's `re`, which is quicker to
load and to call, and so most dialogues never import the package.
"""

from __future__ import annotations

import re

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.patterns import tree
from conicon.runtime.patterns.measures import longest, longest_cheap_text
from conicon.runtime.patterns.tree import EVERY_BYTE, UNBOUNDED, Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    import regex

    Match = regex.Match[bytes] | re.Match[bytes]
    Method = Callable[..., Any]

# A match that takes longer than this is begun again in a thread.
_BRIEF_SECONDS = 0.004
_BRIEF_SECONDS_IN_VIRTUAL_TIME = 0.25  # long, because only briefer matches are repeatable

_SHORT = 256  # characters

_ANY = "(?s:.)"
_NEVER = "(?!)"
_PROBED = {
    tree.TEXT_END: _ANY + _NEVER,
    tree.LAST_LINE_END: rf"\n?+{_ANY}{_NEVER}",
    tree.LINE_END: r"(?=\n)",
    tree.BOUNDARY: rf"(?={_ANY})\b",
    tree.NO_BOUNDARY: rf"(?={_ANY})\B",
}


def _set(node: tree.Characters) -> str:
    if node.bits in (0, EVERY_BYTE):
        return _ANY if node.bits else _NEVER
    if node.bits.bit_count() == 1:
        return rf"\x{node.bits.bit_length() - 1:02x}"
    firsts = tree.Characters(node.bits & ~(node.bits << 1)).codes()
    lasts = tree.Characters(node.bits & ~(node.bits >> 1)).codes()
    ranges = (rf"\x{first:02x}-\x{last:02x}" for first, last in zip(firsts, lasts, strict=True))
    return f"[{''.join(ranges)}]"


def _spelled(node: Node, is_probe: bool) -> str:
    parts = [_spelled(part, is_probe) for part in node.parts]
    match node:
        case tree.Characters():
            return _set(node)
        case tree.Assertion():
            return _PROBED.get(node.kind, node.kind) if is_probe else node.kind
        case tree.Choice():
            return f"(?:{'|'.join(parts)})"
        case tree.Repeat():
            most = "" if node.most == UNBOUNDED else node.most
            body = _probed_body(node, parts[0]) if is_probe else parts[0]
            return f"(?:{body}){{{node.least},{most}}}{node.manner}"
        case tree.Group():
            return f"({node.kind}{parts[0]})"
        case tree.Backreference():
            return rf"(?{'i' * node.ignores_case}:\g<{node.number}>)"
        case tree.Conditional():
            return f"(?({node.number}){parts[0]}|{parts[1]})"
    return "".join(parts)


def _probed_body(repeat: tree.Repeat, body: str) -> str:
    """Keep a repeat off two of the package's short cuts, which get partial matches wrong."""
    if not isinstance(repeat.parts[0], tree.Characters) and longest(repeat):
        return f"(?={_ANY}){body}"  # or `(?:ab)*` would not try another turn at the end
    if repeat.manner == tree.LAZY:
        return f"{body}|{_NEVER}"  # or `a*?b` would match "ac" partially
    return body


def _compiled(text: str) -> regex.Pattern[bytes]:
    import regex

    return regex.compile(text.encode(), regex.VERSION0, cache_pattern=False)


class Engine:
    """Each method tries `start` alone if `is_anchored`, and otherwise every index from it on.

    The text must be the caller's own copy, since other processes may run during a long match.
    """

    __slots__ = ("_tree", "cheap_length", "simple", "_whole", "_probe")

    def __init__(self, root: Node) -> None:
        self._tree = root
        self.cheap_length = longest_cheap_text(root)
        self.simple: re.Pattern[bytes] | None = None
        self._whole: regex.Pattern[bytes] | None = None
        self._probe: regex.Pattern[bytes] | None = None

    def compile_simple(self) -> re.Pattern[bytes]:
        """The pattern for a text of no more than `cheap_length` characters."""
        self.simple = re.compile(_spelled(self._tree, is_probe=False).encode())
        return self.simple

    def first_match(self, text: bytearray, start: int, is_anchored: bool) -> Match | None:
        """The first match, if the text is taken to be complete."""
        if len(text) - start <= self.cheap_length:
            simple = self.simple or self.compile_simple()
            return simple.match(text, start) if is_anchored else simple.search(text, start)
        if self._whole is None:
            self._whole = _compiled(_spelled(self._tree, is_probe=False))
        return _run(self._whole.match if is_anchored else self._whole.search, text, start, False)

    def first_unsettled(self, text: bytearray, start: int, is_anchored: bool) -> int:
        """The first index at which more text could change the answer, or one past the end.

        Indexes after that of a settled match may be left out.
        """
        if self._probe is None:
            self._probe = _compiled(f"(?>{_spelled(self._tree, is_probe=True)})(*FAIL)")
        if len(text) - start <= min(self.cheap_length, _SHORT):  # a time limit is dear
            method = self._probe.match if is_anchored else self._probe.search
            partial: Match | None = method(text, start, None, False, True)
            return len(text) + 1 if partial is None else partial.start()
        # A search goes through every index, so in a long text the first is tried by itself.
        is_long = len(text) - start > _SHORT
        partial = _run(self._probe.match, text, start, True) if is_anchored or is_long else None
        if not (partial or is_anchored or (is_long and self.first_match(text, start, True))):
            partial = _run(self._probe.search, text, start, True)
        return len(text) + 1 if partial is None else partial.start()


def _run(method: Method, text: bytearray, start: int, partial: bool) -> Match | None:
    seconds = _BRIEF_SECONDS_IN_VIRTUAL_TIME if kernel.clock.virtual else _BRIEF_SECONDS
    try:
        found: Match | None = method(text, start, None, False, partial, seconds)
        return found
    except TimeoutError:
        from conicon.runtime.patterns.long_matches import run_in_thread
    return run_in_thread(lambda limit: method(text, start, None, True, partial, limit))
