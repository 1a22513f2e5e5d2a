"""The fields and checksums of messages."""

from __future__ import annotations

from binascii import crc32, crc_hqx

from conicon.runtime.declare import CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.extensions import fastest
from conicon.runtime.pacing import PIECE, pacing, text_of_pieces, text_pieces
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List, list_of_pieces, list_serials

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_WHITE_SPACE = " \t\n\r\v\f"
_MODBUS_POLYNOMIAL = 0xA001
_LOW_512_BITS = (1 << 512) - 1

_integer_of_bytes = int.from_bytes


@builtin(only=CONICON)
def split(s: str, separator: Value = None) -> List:
    """A list of the parts of s between a string, or any character of a cset. By default, words."""
    if type(separator) is str and separator and len(s) <= pacing.most:
        fields = List()
        fields.items = items = s.split(separator)
        fields.shift = 0
        items.insert(0, next(list_serials))  # type: ignore[arg-type]
        return fields
    if separator is None:
        return list_of_pieces(filter(None, parts) for parts in _split_at_any(s, _WHITE_SPACE))
    text = to_string(separator)
    if not text:
        raise IconError(205, separator, detail="the separator is empty")
    return list_of_pieces((_split_at_any if isinstance(separator, Cset) else _split_at)(s, text))


def _split_at_any(s: str, separators: str) -> Iterator[list[str]]:
    to_first = dict.fromkeys(map(ord, separators), separators[0])
    if len(s) <= pacing.most:
        return _split_at(s.translate(to_first), separators[0])
    pieces = (piece.translate(to_first) for piece in text_pieces(s))
    return _split_at(text_of_pieces(pieces), separators[0])


def _split_at(s: str, separator: str) -> Iterator[list[str]]:
    """The fields in batches, between which other processes may run."""
    start = 0
    while len(s) - start > pacing.most:
        stop = start + PIECE
        *fields, unfinished = s[start:stop].split(separator)
        start = stop - len(unfinished)
        end = s.find(separator, start)
        if end < 0:
            yield [*fields, s[start:]]
            return
        yield [*fields, s[start:end]]
        start = end + len(separator)
        pacing.pause()
    yield s[start:].split(separator)


def exclusive_or(data: bytes, so_far: int) -> int:
    """Fold the bytes in halves as one number, which is quicker than a loop over them."""
    bits = _integer_of_bytes(data)
    while bits > _LOW_512_BITS:
        bits = bits >> 512 ^ bits & _LOW_512_BITS
    bits ^= bits >> 256
    bits ^= bits >> 128
    bits ^= bits >> 64
    bits ^= bits >> 32
    bits ^= bits >> 16
    return (bits ^ bits >> 8 ^ so_far) & 0xFF


def _modbus_remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ (_MODBUS_POLYNOMIAL if byte & 1 else 0)
    return byte


_modbus_remainders: list[int] = []


def _modbus_crc(data: bytes, crc: int) -> int:
    if not _modbus_remainders:
        _modbus_remainders.extend(map(_modbus_remainder, range(256)))
    for byte in data:
        crc = crc >> 8 ^ _modbus_remainders[crc & 0xFF ^ byte]
    return crc


# Each function goes on from the checksum of what came before. With it is the checksum of nothing.
_CHECKSUMS: dict[str, tuple[Callable[[bytes, int], int], int]] = {
    "xor": (fastest(exclusive_or, "conicon.runtime.streams.c_messages"), 0),
    "sum": (sum, 0),
    "crc16-modbus": (_modbus_crc, 0xFFFF),
    "crc16-xmodem": (crc_hqx, 0),
    "crc32": (crc32, 0),
}


@builtin(only=CONICON)
def checksum(kind: str, s: str) -> int:
    """The "xor", "sum", "crc16-modbus", "crc16-xmodem" or "crc32" of the bytes of s."""
    try:
        update, total = _CHECKSUMS[kind]
    except KeyError:
        raise IconError(205, kind, detail=f"expected one of {', '.join(_CHECKSUMS)}") from None
    if len(s) <= PIECE:
        return update(s.encode("latin-1"), total)
    for piece in text_pieces(s, PIECE):
        total = update(piece.encode("latin-1"), total)
    return total
