"""Showing a compile error. The user's text is never read as markup or as terminal control."""

from __future__ import annotations

from conicon.diagnostics import CompileError, Position, readable

_WIDEST_LINE = 120


def show_error(error: CompileError) -> None:
    from rich.cells import cell_len
    from rich.console import Console
    from rich.text import Text

    position = error.position
    place = (
        "conicon" if position is None else f"{position.file}:{position.line}:{_column(position)}"
    )
    lines = [
        Text.assemble((_safe(place) + ": ", "bold"), ("error: ", "bold red"), _safe(error.message))
    ]
    if position is not None and position.text.strip():
        before, marked, after = _excerpt(position)
        margin = f" {position.line} | "
        lines.append(Text.assemble((margin, "dim"), before, (marked, "bold red"), after))
        caret = " " * cell_len(before) + "^" * max(1, cell_len(marked))
        lines.append(Text.assemble(("| ".rjust(len(margin)), "dim"), (caret, "bold red")))
    if error.hint:
        lines.append(Text.assemble(("hint: ", "bold cyan"), _safe(error.hint)))
    console = Console(stderr=True, highlight=False, soft_wrap=True)
    for line in lines:
        console.print(line)


def _column(position: Position) -> int:
    return len(readable(position.text[: position.column])) + 1


def _safe(text: str) -> str:
    return "".join(c if c.isprintable() else "    " if c == "\t" else ascii(c)[1:-1] for c in text)


def _excerpt(position: Position) -> tuple[str, str, str]:
    start, stop = position.column, position.column + position.width
    pieces = position.text[:start], position.text[start:stop], position.text[stop:]
    before, marked, after = (_safe(readable(piece)) for piece in pieces)
    half = _WIDEST_LINE // 2
    if len(before) + len(marked) + len(after) > _WIDEST_LINE:
        before = "..." + before[-half:] if len(before) > half else before
        after = after[:half] + "..." if len(after) > half else after
    return before, marked[:half], after
