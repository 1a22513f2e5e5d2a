"""Places in source text, and the errors that the compiler finds there."""

from collections.abc import Callable
from typing import NamedTuple


class Position(NamedTuple):
    """`text` is the whole line, as bytes held in Latin-1. `column` counts its bytes from 0."""

    file: str
    line: int
    column: int
    width: int
    text: str

    def character(self) -> int:
        """The column as an editor counts it."""
        return len(readable(self.text[: self.column])) + 1

    def place(self) -> str:
        return f"{self.file}:{self.line}:{self.character()}"


class CompileError(Exception):
    """A fault in the user's program. One with no position is about the program as a whole."""

    def __init__(self, message: str, position: Position | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.position = position
        self.hint = hint


# Takes each fault that is found. If it returns, the stage goes on as best it can.
Report = Callable[[CompileError], None]


def stop(error: CompileError) -> None:
    """The `Report` that compilation uses: it raises the first error."""
    raise error


def readable(text: str) -> str:
    """Source bytes as the characters that their author most likely saw."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text
