"""Showing a compile error. The user's text is never read as markup or as terminal control."""

from __future__ import annotations

from conicon.compiler.diagnostics import CompileError, Position, readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rich.text import Text

_WIDEST_LINE = 120


def show_error(error: CompileError, severity: str = "error") -> None:
    from rich.cells import cell_len
    from rich.console import Console
    from rich.text import Text

    position = error.position
    alarm = "bold red" if severity == "error" else "bold yellow"
    console = Console(stderr=True, highlight=False, soft_wrap=True)
    place = "conicon" if position is None else position.place()
    lines = [
        Text.assemble(
            (printable(place) + ": ", "bold"), (severity + ": ", alarm), printable(error.message)
        )
    ]
    if position is not None and position.text.strip():
        before, marked, after = _excerpt(position)
        margin = f" {position.line} | "
        code = Text(before + marked + after)
        if console.color_system is not None:
            _highlight(code)
        code.stylize(alarm, len(before), len(before) + len(marked))
        lines.append(Text.assemble((margin, "dim"), code))
        caret = " " * cell_len(before) + "^" * max(1, cell_len(marked))
        lines.append(Text.assemble(("| ".rjust(len(margin)), "dim"), (caret, alarm)))
    if error.hint:
        lines.append(Text.assemble(("hint: ", "bold cyan"), printable(error.hint)))
    for line in lines:
        console.print(line)


def _highlight(code: Text) -> None:
    from rich.syntax import Syntax

    from conicon.tools.highlighting import ConiconLexer

    theme = Syntax.get_theme("ansi_dark")  # the terminal's own colours
    for start, kind, text in ConiconLexer().get_tokens_unprocessed(code.plain):
        code.stylize(theme.get_style_for_token(kind), start, start + len(text))


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "    " if c == "\t" else ascii(c)[1:-1] for c in text)


def _excerpt(position: Position) -> tuple[str, str, str]:
    start, stop = position.column, position.column + position.width
    while "\x80" <= position.text[stop : stop + 1] < "\xc0":  # the rest of a character in UTF-8
        stop += 1
    pieces = position.text[:start], position.text[start:stop], position.text[stop:]
    before, marked, after = (printable(readable(piece)) for piece in pieces)
    half = _WIDEST_LINE // 2
    if len(before) + len(marked) + len(after) > _WIDEST_LINE:
        before = "..." + before[-half:] if len(before) > half else before
        after = after[:half] + "..." if len(after) > half else after
    return before, marked[:half], after
