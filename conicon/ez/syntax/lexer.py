"""Tokens, with a SEMICOLON wherever the end of a line ends a statement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from conicon.compiler.diagnostics import readable
from conicon.ez.syntax.tree import Mistake

RESERVED = "break continue else end for if in local procedure return while".split()
PUNCTUATION = {
    "(": "LPAREN",
    ")": "RPAREN",
    "[": "LBRACKET",
    "]": "RBRACKET",
    "{": "LBRACE",
    "}": "RBRACE",
    ",": "COMMA",
    ";": "SEMICOLON",
    ":": "COLON",
    "!": "BANG",
    ".": "DOT",
    "~": "NOT",
    "=": "ASSIGN",
    "|": "OR",
    "&": "AND",
    "||": "CONCATENATE",
    **dict.fromkeys("+-", "ADD"),
    **dict.fromkeys("*/%", "MULTIPLY"),
    **dict.fromkeys(("==", "~=", "<", "<=", ">=", ">"), "COMPARE"),
}
KINDS = sorted(
    {*PUNCTUATION.values(), *map(str.upper, RESERVED)}
    | {"NAME", "LITERAL", "BUILTIN", "RECORD", "NOTHING"}
)
CLOSERS = {"LPAREN": "RPAREN", "LBRACKET": "RBRACKET", "LBRACE": "RBRACE", "PROCEDURE": "END"}

_DEEPEST_PROCEDURE = 100
_ENDERS = {"NAME", "LITERAL", "BUILTIN", "RPAREN", "RBRACKET", "END", "BREAK", "CONTINUE", "RETURN"}
_TOKEN = re.compile(
    r"""(?P<space>[ \t\f\v\r]+|\#.*|\A\xef\xbb\xbf)
      | (?P<newline>\n)
      | (?P<record>record(?=\s*\[(?:\s|\#.*\n)*(?:\]|[A-Za-z_]\w*\s*:)))
      | (?P<word>[A-Za-z_]\w*)
      | (?P<number>\d+(?:\.\d*)?\w*)
      | (?P<string>"(?:[^"\\\n]|\\[\s\S])*+"|'(?:[^'\\\n]|\\[\s\S])*+')
      | (?P<builtin>`\w*`)
      | (?P<augmented>(?:(?:\|\||[=~<>]=|[-+*/%|&])[ \t]*|[<>][ \t]+)=(?!=))
      | (?P<punctuation>\|\||[=~<>]=|!(?!=)|[-()\[\]{},;:.~=|&+*/%<>])""",
    re.VERBOSE | re.ASCII,
)
_ESCAPE = re.compile(r"\\([0-7]{1,3}|[\s\S])")
_ESCAPED = {"n": "\n", "t": "\t", "b": "\b", "r": "\r", "\n": ""}
_CONTINUED_STRING = re.compile(r".(?:[^\\\n]|\\[\s\S])*+(?<=\\\n)\Z")


class Unfinished(Mistake):
    """More text could put it right."""


@dataclass(eq=False)
class Token:
    type: str
    text: str
    start: int
    stop: int
    meaning: Any = None

    @property
    def value(self) -> "Token":
        """What PLY hands to a rule."""
        return self


def tokens(text: str) -> Iterator[Token]:
    held: list[Token] = []  # semicolons, which an `else` takes back
    for token in _separated(text):
        if token.type == "SEMICOLON":
            held.append(token)
            continue
        if token.type != "ELSE":
            yield from held
        held.clear()
        yield token
    yield from held


def _separated(text: str) -> Iterator[Token]:
    opened: list[str] = []  # a HEADER is the parenthesis of if, while, for or procedure
    previous = earlier = ""
    for token in scan(text):
        kind = token.type
        if kind == "NEWLINE":
            if previous in _ENDERS and (not opened or opened[-1] in ("LBRACE", "PROCEDURE")):
                previous = "SEMICOLON"
                yield Token(previous, "\n", token.start, token.start)
            continue
        if kind == "SEMICOLON" and previous in ("HEADER", "ELSE"):
            yield Token("NOTHING", ";", token.start, token.stop)
        yield token
        if kind == "LPAREN" and previous in ("IF", "WHILE", "FOR"):
            opened.append("HEADER")
        elif kind == "LPAREN" and "PROCEDURE" in (previous, previous == "NAME" and earlier):
            opened.append("PARAMETERS")
        elif kind in CLOSERS:
            opened.append(kind)
            if kind == "PROCEDURE" and opened.count(kind) > _DEEPEST_PROCEDURE:
                message = f"procedures are nested more than {_DEEPEST_PROCEDURE} deep"
                raise Mistake(message, token.start, token.stop)
        elif kind in CLOSERS.values() and opened:
            closed = opened.pop()
            kind = closed if closed in ("HEADER", "PARAMETERS") else kind
        if kind == "RBRACE":
            yield Token("SEMICOLON", "\n", token.stop, token.stop)
        earlier, previous = previous, kind


def scan(text: str) -> Iterator[Token]:
    """The tokens as they are written, with each NEWLINE."""
    start, after_dot = 0, False
    while start < len(text):
        found = _TOKEN.match(text, start)
        if found is None:
            raise _stray(text, start)
        token = Token("", found[0], start, start := found.end())
        if found.lastgroup != "space":
            _classify(token, found.lastgroup, after_dot)
            after_dot = token.type == "DOT"
            yield token


def _classify(token: Token, group: str | None, after_dot: bool) -> None:
    text = token.text
    match group:
        case "word" | "record":
            is_keyword = (text in RESERVED or group == "record") and not after_dot
            token.type = text.upper() if is_keyword else "NAME"
        case "number":
            token.type, token.meaning = "LITERAL", _number(token)
        case "string":
            token.type, token.meaning = "LITERAL", _ESCAPE.sub(_unescape, text[1:-1])
        case "builtin":
            token.type, token.meaning = "BUILTIN", text[1:-1]
        case "augmented":
            token.type, token.meaning = "ASSIGN", text[:-1].rstrip()
        case "newline":
            token.type = "NEWLINE"
        case _:
            token.type, token.meaning = PUNCTUATION[text], ""


def _number(token: Token) -> int | float:
    if not token.text.replace(".", "").isdigit():
        hint = "a number is digits, with at most one point and no exponent"
        raise Mistake(f"malformed number {token.text}", token.start, token.stop, hint)
    return float(token.text) if "." in token.text else int(token.text)


def _unescape(escape: re.Match[str]) -> str:
    code = escape[1]
    return chr(int(code, 8) & 0xFF) if code[0] in "01234567" else _ESCAPED.get(code, code)


def _stray(text: str, start: int) -> Mistake:
    if text[start] in "\"'`":
        kind = Unfinished if _CONTINUED_STRING.match(text, start) else Mistake
        return kind(f"this {text[start]} has no closing quote on its line", start, start + 1)
    if text.startswith("!=", start):
        return Mistake('unexpected "!="', start, start + 2, "not-equal is ~=")
    if text[start] == "\0":
        hint = "if this is UTF-16 text, save it as UTF-8 or with a byte-order mark"
        return Mistake("unexpected NUL character", start, start + 1, hint)
    whole = re.compile(r"[\xc0-\xff][\x80-\xbf]*|[\s\S]").match(text, start)
    assert whole
    return Mistake(f"unexpected character {readable(whole[0])!r}", start, whole.end())
