"""The values of numeric and quoted literals."""

import re

from conicon.compiler.diagnostics import CompileError, Position
from conicon.runtime.values.convert import parse_number

# 8 and 9 are not octal digits, but straight after a backslash icont gives them their values.
_ESCAPED = dict(zip("bdeflnrtv89", "\b\x7f\x1b\f\n\n\r\t\v\x08\x09", strict=True))
_CONTINUATION = r"_[^\S\n]*\n\s*"
_SPECIAL = re.compile(
    r"\\(?:(?P<octal>[0-7]{1,3})|x(?P<hex>[0-9a-fA-F]{0,2})|\^(?P<control>.)|(?P<other>.))"
    f"|{_CONTINUATION}",
    re.DOTALL | re.ASCII,
)


def number(text: str, position: Position) -> int | float:
    value = None if text.lower().partition("r")[1:] == ("r", "") else parse_number(text)
    if value is not None:
        return value
    radix, marked, _ = text.lower().partition("r")
    if marked and not 2 <= int(radix) <= 36:
        raise CompileError("expected a radix from 2 to 36", position)
    if marked:
        raise CompileError(f'expected digits of radix {int(radix)} after "{radix}r"', position)
    if text[-1] in "eE+-":
        raise CompileError("expected the digits of an exponent", position)
    raise CompileError("this number is too large for a real", position)


def quoted(text: str) -> str:
    """The characters between the quotes, with escapes and continuation lines resolved."""
    return _SPECIAL.sub(_resolve, text[1:-1])


def raw(text: str) -> str:
    """The characters of `r"…"`, in which only continuation lines are resolved."""
    return re.sub(_CONTINUATION, "", text[2:-1], flags=re.ASCII)


def _resolve(match: re.Match[str]) -> str:
    match match.lastgroup:
        case "octal":
            return chr(int(match["octal"], 8) & 0xFF)
        case "hex":
            return chr(int(match["hex"] or "0", 16))
        case "control":
            return chr(ord(match["control"]) & 0x1F)
        case "other":
            return _ESCAPED.get(match["other"].lower(), match["other"])
    return ""
