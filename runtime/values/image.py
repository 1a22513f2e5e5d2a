"""Values as text: whole for `image`, and abridged for tracebacks and traces."""

from __future__ import annotations

from itertools import chain

from conicon.runtime.pacing import SLOW_PIECE, text_of_pieces, text_pieces
from conicon.runtime.values.base import Entity, Value
from conicon.runtime.values.convert import WORD_LIMIT, to_string
from conicon.runtime.values.csets import KEYWORD_CSETS, Cset
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.substrings import Substring
from conicon.runtime.values.variables import Variable

_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 256))}
_ESCAPES.update(zip(b"\b\x7f\x1b\f\n\r\t\v\\", ("\\" + c for c in "bdefnrtv\\"), strict=True))

_CSET_NAMES = {cset.bits: "&" + name for name, cset in KEYWORD_CSETS.items()}

_MOST_DIGITS = 30
_BRIEF_CHARACTERS = 16
_BRIEF_ELEMENTS = 3  # at each end of a list


def escaped(text: str) -> str:
    # `translate` is slow when a character becomes several, so the commonest are replaced first.
    plain = text.replace("\\", "\\\\") if "\\" in text else text
    if not plain.isprintable():
        plain = plain.replace("\n", "\\n").replace("\t", "\\t")
        if not plain.isprintable():
            return text.translate(_ESCAPES)
    return plain if plain.isascii() else text.translate(_ESCAPES)


def _quoted(text: str, quote: str, limit: int | None = None) -> str:
    shown = text[:limit]
    if len(shown) > SLOW_PIECE:
        pieces = (escaped(piece).replace(quote, "\\" + quote) for piece in text_pieces(shown))
        return text_of_pieces(chain(quote, pieces, quote))
    ellipsis = "..." if len(shown) < len(text) else ""
    return quote + escaped(shown).replace(quote, "\\" + quote) + ellipsis + quote


def _integer_image(value: int) -> str:
    if abs(value) >= WORD_LIMIT:
        from math import log10

        digits = int(log10(abs(value)) + 0.5)
        if digits >= _MOST_DIGITS:
            return f"integer(~10^{digits})"
    return str(value)


def image(value: Value, limit: int | None = None) -> str:
    if value is None:
        return "&null"
    if type(value) is str:
        if limit is None and len(value) <= SLOW_PIECE and '"' not in value:
            is_plain = value.isascii() and value.isprintable() and "\\" not in value
            return f'"{value if is_plain else escaped(value)}"'
        return _quoted(value, '"', limit)
    if type(value) is int:
        return _integer_image(value)
    if type(value) is Cset:
        return _CSET_NAMES.get(value.bits) or _quoted(value.chars, "'", limit)
    if isinstance(value, Entity):
        return value.image()
    return to_string(value)


def brief(value: Value) -> str:
    """Cuts long strings short, and shows the top level of a list or a record."""
    if isinstance(value, Variable):
        return value.describe(brief)
    if type(value) is Substring:
        value = value.text()
    if type(value) is List:
        size = value.size()
        if size > 2 * _BRIEF_ELEMENTS:
            first = value.between(1, 1 + _BRIEF_ELEMENTS)
            last = value.between(size + 1 - _BRIEF_ELEMENTS, size + 1)
            shown = [*map(_nested, first), "...", *map(_nested, last)]
        else:
            shown = [*map(_nested, value.values())]
        return f"list_{value.serial_number()} = [{','.join(shown)}]"
    if isinstance(value, Record):
        fields = ",".join(map(_nested, value.elements()))
        return f"record {value.type_name}_{value.serial}({fields})"
    return image(value, _BRIEF_CHARACTERS)


def _nested(value: Value) -> str:
    if isinstance(value, (List, Record)) and value.size() > 0:
        return value.image()
    return brief(value)
