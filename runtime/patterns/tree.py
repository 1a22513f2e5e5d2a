"""The tree of a regular expression. Its flags have already been applied."""

from __future__ import annotations

UNBOUNDED = 1 << 62
EVERY_BYTE = (1 << 256) - 1

# The assertions, as the `regex` package spells them.
TEXT_START, TEXT_END = r"\A", r"\Z"
LINE_START, LINE_END = "(?m:^)", "(?m:$)"
LAST_LINE_END = "$"  # the end of the text, or just before a newline that ends it
BOUNDARY, NO_BOUNDARY = r"\b", r"\B"

GREEDY, LAZY = "", "?"

AHEAD, NOT_AHEAD, BEHIND, NOT_BEHIND = "?=", "?!", "?<=", "?<!"
ATOMIC = "?>"


def bits_of(characters: bytes) -> int:
    return sum(1 << code for code in {*characters})


WORD = bits_of(bytes(code for code in range(128) if chr(code).isalnum()) + b"_")


class Node:
    __slots__ = ("parts",)

    def __init__(self, *parts: Node) -> None:
        self.parts = parts


class Sequence(Node):
    __slots__ = ()


class Choice(Node):
    __slots__ = ()


class Characters(Node):
    """One character, of those whose bits are set."""

    __slots__ = ("bits",)

    def __init__(self, bits: int) -> None:
        super().__init__()
        self.bits = bits

    def codes(self) -> list[int]:
        return [code for code in range(self.bits.bit_length()) if self.bits >> code & 1]


class Assertion(Node):
    __slots__ = ("kind",)

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind


class Repeat(Node):
    __slots__ = ("least", "most", "manner")

    def __init__(self, body: Node, least: int, most: int, manner: str) -> None:
        super().__init__(body)
        self.least, self.most, self.manner = least, most, manner


class Group(Node):
    """`kind` is what follows the opening bracket. It is empty or a name if the group captures."""

    __slots__ = ("kind",)

    def __init__(self, body: Node, kind: str) -> None:
        super().__init__(body)
        self.kind = kind

    def looks_around(self) -> bool:
        return self.kind in (AHEAD, NOT_AHEAD, BEHIND, NOT_BEHIND)


class Backreference(Node):
    __slots__ = ("number", "ignores_case")

    def __init__(self, number: int, ignores_case: bool) -> None:
        super().__init__()
        self.number, self.ignores_case = number, ignores_case


class Conditional(Node):
    """Its first part if group `number` has matched, and otherwise its second."""

    __slots__ = ("number",)

    def __init__(self, number: int, yes: Node, no: Node) -> None:
        super().__init__(yes, no)
        self.number = number
