"""The PLY lexer: the tokens of one text, with their positions."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Container, Iterator
from functools import cache
from itertools import groupby
from typing import Any

from ply import lex

from conicon.compiler.diagnostics import CompileError, Position, readable
from conicon.compiler.syntax import literals
from conicon.compiler.syntax.tokens import FAULT, OPERATORS, RESERVED_WORDS, Token
from conicon.runtime.values.csets import cset_of

_KINDS = RESERVED_WORDS | OPERATORS
_new = tuple.__new__  # skips the constructor of a named tuple, which is written in Python

_CONTINUATION = r"_[ \t\r\f\v]*\n[ \t\r\n\f\v]*"

# As in Python, a backslash keeps a quote from ending it, and both stay.
RAW_STRING = rf'r"(?:\\[\\"]|{_CONTINUATION}|[^"\n])*+"'


def _quoted(quote: str) -> str:
    return rf"{quote}(?:\\\^[\s\S]|\\[\s\S]|{_CONTINUATION}|[^{quote}\\\n])*+{quote}"


def _longest_of(words: Collection[str]) -> str:
    """A pattern in the form of a trie, which is several times faster than a list of the words."""
    firsts: dict[str, str] = defaultdict(str)  # by the pattern that follows them
    for first, group in groupby(sorted(filter(None, words)), lambda word: word[0]):
        rests = [word[1:] for word in group]
        firsts[_longest_of(rests) if any(rests) else ""] += re.escape(first)
    branches = "|".join(f"[{characters}]{rest}" for rest, characters in firsts.items())
    return f"(?:{branches})?" if "" in words else f"(?:{branches})"


class _Rules:
    """No two of these patterns match the same text, so their order does not matter."""

    tokens = ("NEWLINE", "DIRECTIVE", "WORD", "NUMBER", "STRING", "RAW", "CSET", "OPERATOR")

    t_ignore = " \t\r\f\v\b"
    t_ignore_COMMENT = r"\#(?!line[ \t]+\d).*"
    t_NEWLINE = r"\n[ \t]*"  # PLY would pass over the indentation one character at a time
    t_DIRECTIVE = r"(?:\$(?![()<>])|\#(?=line[ \t]+\d)).*"
    t_WORD = rf"(?!{RAW_STRING})[A-Za-z_][A-Za-z0-9_]*"
    t_NUMBER = r"[0-9]+[rR][0-9A-Za-z]*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]*)?"
    t_STRING = _quoted('"')
    t_RAW = RAW_STRING
    t_CSET = _quoted("'")
    t_OPERATOR = rf"(?!\.[0-9]){_longest_of(OPERATORS)}"

    def t_error(self, token: Any) -> Any:
        token.lexer.skip(1)
        return token


@cache
def _ply_lexer() -> Any:
    return lex.lex(object=_Rules(), reflags=re.ASCII, optimize=True, lextab="")


class Lexer:
    """`file` and `line` label the positions, and the preprocessor may change them.

    If the preprocessor has `defined` the name `r`, `r"..."` is that name and an ordinary string.
    """

    def __init__(self, file: str, text: str, defined: Container[str] = ()) -> None:
        self._defined = defined
        self.file = file
        self.line = 1
        self._text = text
        self._ply = _ply_lexer().clone()
        self._ply.input(text)
        self._enter_line(0)

    def _enter_line(self, start: int) -> None:
        end = self._text.find("\n", start)
        self._line_start = start
        self._line_text = self._text[start:] if end < 0 else self._text[start:end]

    def _position(self, offset: int, width: int) -> Position:
        return Position(self.file, self.line, offset - self._line_start, width, self._line_text)

    def tokens(self) -> Iterator[Token]:
        starts_line = True
        while found := self._ply.token():
            kind, text = found.type, found.value
            if kind == "RAW" and "r" in self._defined:
                kind, text, self._ply.lexpos = "WORD", "r", found.lexpos + 1
            if kind == "WORD" or kind == "OPERATOR":  # the commonest, so they take a short way
                column = found.lexpos - self._line_start
                at = _new(Position, (self.file, self.line, column, len(text), self._line_text))
                yield Token(_KINDS.get(text, "NAME"), text, at, starts_line)
                starts_line = False
                continue
            if kind == "NEWLINE":
                self.line += 1
                self._enter_line(found.lexpos + 1)
                starts_line = True
                continue
            if kind == "DIRECTIVE" and not starts_line and text[0] == "#":
                continue
            if kind == "error" or (kind == "DIRECTIVE" and not starts_line):
                token, text = self._pass_over_stray(found.lexpos), ""
            else:
                position = self._position(found.lexpos, len(text))
                try:
                    token = _token(kind, text, position)
                except CompileError as error:
                    token = Token(FAULT, text, position, literal=error)
            token.starts_line, starts_line = starts_line, False
            if "\n" in text:
                self.line += text.count("\n")
                self._enter_line(found.lexpos + text.rindex("\n") + 1)
            yield token
            starts_line |= kind == "DIRECTIVE"

    def skip_line(self) -> Position | None:
        """Pass over the next line without lexing it. Call this only at the end of a line."""
        start = self._line_start + len(self._line_text) + 1
        if start > len(self._text):
            return None
        self.line += 1
        self._enter_line(start)
        self._ply.lexpos = start + len(self._line_text)
        return self._position(start, len(self._line_text))

    def _pass_over_stray(self, offset: int) -> Token:
        """An unclosed quote takes the rest of its line with it, all but a brace at the end."""
        rest = self._line_text[offset - self._line_start :]
        text = rest.rstrip("{} \t") if rest[0] in "\"'" else rest[0]
        self._ply.lexpos = offset + len(text)
        position = self._position(offset, len(text))
        return Token(FAULT, text, position, literal=self._stray_character(offset))

    def _stray_character(self, offset: int) -> CompileError:
        position = self._position(offset, 1)
        char = self._text[offset]
        if char in "\"'":
            hint = "to continue a literal on the next line, end this line with an underscore"
            if re.search(r'\br".*\\"', self._line_text):
                hint = 'in r"...", a quote after a backslash does not end the string'
            return CompileError(f"unclosed quote: expected {char} on this line", position, hint)
        if char == "\0":
            hint = "if the file is UTF-16, save it with a byte-order mark, or as UTF-8"
            return CompileError("unexpected NUL byte: expected program text", position, hint)
        shown = self._text[offset : offset + 4].encode("latin-1").decode("utf-8", "replace")[0]
        if shown == "\ufffd" or not (name := unicodedata.name(shown, "")):
            return CompileError(f"unexpected byte 0x{ord(char):02x}: expected a token", position)
        described = f'"{readable(char)}"' if shown.isascii() else f"U+{ord(shown):04X} {name}"
        return CompileError(f"unexpected character {described}: expected a token", position)


def _token(kind: str, text: str, position: Position) -> Token:
    match kind:
        case "NUMBER":
            return Token("LITERAL", text, position, literal=literals.number(text, position))
        case "STRING":
            return Token("LITERAL", text, position, literal=literals.quoted(text))
        case "RAW":
            return Token("LITERAL", text, position, literal=literals.raw(text))
        case "CSET":
            return Token("LITERAL", text, position, literal=cset_of(literals.quoted(text)))
    return Token(kind, text, position)
