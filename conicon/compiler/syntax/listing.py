"""The preprocessor's tokens as source text again, with `#line` where a file begins or resumes."""

import os
from collections.abc import Iterable, Iterator

from conicon.compiler.syntax.tokens import FAULT, Token

_LONGEST_BLANK_RUN = 20


def format_tokens(tokens: Iterable[Token], path: str) -> str:
    """Spacing and comments are kept on the lines that have tokens. The text is in bytes."""
    pieces = [_line_directive(path, 1)]
    file, line = path, 1
    for group in _lines(tokens):
        start = group[0].position
        if start.file == file and 0 <= start.line - line <= _LONGEST_BLANK_RUN:
            pieces.append("\n" * (start.line - line))
        else:
            pieces.append(_line_directive(start.file, start.line))
        pieces.append(text := _line_text(group) + "\n")
        file, line = start.file, start.line + text.count("\n")
    return "".join(pieces)


def _line_directive(file: str, next_line: int) -> str:
    name = os.fsencode(file).decode("latin-1")
    quoted = name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'#line {next_line - 1} "{quoted}"\n'


def _lines(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    line: list[Token] = []
    for token in tokens:
        if token.type == FAULT:
            raise token.literal
        if token.starts_line and line:
            yield line
            line = []
        line.append(token)
    if line:
        yield line


def _line_text(tokens: list[Token]) -> str:
    pieces: list[str] = []
    end, follows_replacement = 0, False
    for token in tokens:
        at = token.position
        is_replacement = "\n" not in token.text and at.text[at.column :][: at.width] != token.text
        gap = at.text[end : at.column]
        # A gap with text in it had a name that was defined as nothing.
        if gap.strip() or (pieces and not gap and (is_replacement or follows_replacement)):
            gap = " "
        pieces += [gap, token.text]
        is_continued = "\n" in token.text
        end = len(token.text.rpartition("\n")[2]) if is_continued else at.column + at.width
        follows_replacement = is_replacement
    if "\n" not in tokens[-1].text:
        before, mark, comment = tokens[-1].position.text[end:].partition("#")
        pieces.append(mark and (" " if before.strip() else before) + mark + comment)
    return "".join(pieces)
