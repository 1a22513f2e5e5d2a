"""Places in source text, and the errors that the compiler finds there."""

from typing import NamedTuple


class Position(NamedTuple):
    """`text` is the whole line, as bytes held in Latin-1. `column` counts its bytes from 0."""

    file: str
    line: int
    column: int
    width: int
    text: str


class CompileError(Exception):
    """A fault in the user's program. One with no position is about the program as a whole."""

    def __init__(self, message: str, position: Position | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.position = position
        self.hint = hint


def readable(text: str) -> str:
    """Source bytes as the characters that their author most likely saw."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text
