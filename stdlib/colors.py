"""Colours and palettes, which need no window."""

from __future__ import annotations

import re
from functools import cache
from math import dist
from struct import pack, unpack

from conicon.runtime.declare import ICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, Fail

Color = tuple[int, ...]  # red, green and blue
Shade = tuple[float, float, float]  # hue in degrees, lightness and saturation

_FULL = 65535

_SHADES: dict[str, Shade] = {
    "black": (0, 0, 0),
    "gray": (0, 0.5, 0),
    "grey": (0, 0.5, 0),
    "white": (0, 1, 0),
    "red": (0, 0.5, 1),
    "orange": (15, 0.5, 1),
    "brown": (30, 0.25, 1),
    "yellow": (60, 0.5, 1),
    "green": (120, 0.5, 1),
    "cyan": (180, 0.5, 1),
    "blue": (240, 0.5, 1),
    "purple": (270, 0.5, 1),
    "violet": (270, 0.75, 1),
    "magenta": (300, 0.5, 1),
    "pink": (345, 0.75, 1),
}
# By the word that adds a little of each, such as "bluish".
_TINTS = {name.removesuffix("e").replace("red", "redd") + "ish": name for name in _SHADES}
_SATURATIONS = {"weak": 0.25, "moderate": 0.5, "strong": 0.75, "vivid": 1.0, None: 1.0}

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_TRIPLE = re.compile(",".join([_NUMBER] * 3), re.ASCII)
_HEXADECIMAL = re.compile(r"#((?:[0-9a-f]{3}){1,4})")
_HEXADECIMAL_SCALES = {1: 0x1111, 2: 0x101, 3: 0x10, 4: 1}  # by the digits in each component
_PHRASE = re.compile(
    r"(?:(?P<very>very )?(?P<lightness>pale|light|medium|dark|deep) )?"
    r"(?:(?P<saturation>weak|moderate|strong|vivid) )?(?:(?P<tint>[a-z]+) )?(?P<name>[a-z]+)"
)

_BYTES = "".join(map(chr, range(256)))
_CAPITALS = _BYTES[ord("A") : ord("Z") + 1]
_SYMBOLS = "0123456789" + _CAPITALS + _CAPITALS.lower() + "{}$%&*+-/?@"
# The keys of c2 to c6: a cube of that side, and then the greys between those on its diagonal.
_CUBE_KEYS = {2: "kbgcrmywx", 3: f"@{_CAPITALS}abcd", 4: _SYMBOLS, 5: _BYTES[:141], 6: _BYTES[:241]}
# c1 has seven greys, five other colours, and six variants of each of thirteen hues.
_C1_KEYS = (
    "0123456789?!nNAa#@oOBb$%pPCc&|qQDd,.rREe;:sSFf+-tTGg*/uUHh`'vVIi<>wWJj()xXKk[]yYLl{}zZMm^="
)
_C1_OTHERS = "pink", "violet", "pale brown", "brown", "deep brown"
_C1_HUES = 0, 15, *range(30, 360, 30)
_C1_VARIANTS = (1 / 6, 1), (1 / 3, 1), (1 / 2, 1), (2 / 3, 1), (5 / 6, 1), (1 / 2, 1 / 4)
_C1_LEVELS = 48


@builtin(only=ICON)
def ColorValue(color: str) -> str | Fail:
    """A colour such as "#f80" or "pale bluish green" as "red,green,blue", each up to 65535."""
    return _spelled(_parsed(color))


@builtin(only=ICON)
def PaletteChars(palette: str = "c1") -> str | Fail:
    """The keys of a palette: one of c1 to c6, or of the greys g2 to g256."""
    return "".join(_palette(palette)) or FAIL


@builtin(only=ICON)
def PaletteColor(palette: str = "c1", key: str | None = None) -> str | Fail:
    """The colour that a key stands for in a palette."""
    if not (colors := _palette(palette)):
        return FAIL
    if key is None or len(key) != 1:
        raise IconError(103 if key is None else 205, key)
    return _spelled(colors.get(key))


@builtin(only=ICON)
def PaletteKey(palette: str = "c1", color: str | None = None) -> str | Fail:
    """The key of the nearest colour in a palette."""
    if not (colors := _palette(palette)):
        return FAIL
    if color is None:
        raise IconError(103, None)
    if (wanted := _parsed(color)) is None:
        return FAIL
    red, green, blue = (component / _FULL for component in wanted)
    if palette.startswith("g"):
        brightness = 0.299 * red + 0.587 * green + 0.114 * blue
        return [*colors][int(0.5 + brightness * (len(colors) - 1))]
    if red == green == blue:
        greys = sorted((key for key in colors if len({*colors[key]}) == 1), key=colors.__getitem__)
        return greys[int(0.501 + (len(greys) - 1) * red)]
    if (side := int(palette[1:])) == 1:
        return min(colors, key=lambda key: dist(colors[key], wanted))
    r, g, b = (int(0.501 + (side - 1) * level) for level in (red, green, blue))
    return [*colors][(r * side + g) * side + b]


def _spelled(color: Color | None) -> str | Fail:
    return FAIL if color is None else ",".join(map(str, color))


def _parsed(text: str) -> Color | None:
    text = text.lstrip(" \t\n\r\v\f").lower()
    if found := _TRIPLE.fullmatch(text):
        levels = [*map(float, found.groups())]
        return tuple(map(int, levels)) if all(-1 < x < _FULL + 1 for x in levels) else None
    if found := _HEXADECIMAL.fullmatch(text):
        digits, width = found[1], len(found[1]) // 3
        parts = (digits[start : start + width] for start in range(0, len(digits), width))
        return tuple(int(part, 16) * _HEXADECIMAL_SCALES[width] for part in parts)
    shade = _named(text.rstrip(" ").replace("-", " "))
    return shade and tuple(int(_single(_FULL * level)) for level in _levels(*shade))


def _named(phrase: str) -> Shade | None:
    found = _PHRASE.fullmatch(phrase)
    if found is None or found["name"] not in _SHADES:
        return None
    hue, lightness, saturation = _SHADES[found["name"]]
    if tint := found["tint"]:
        if (other := _SHADES.get(_TINTS.get(tint, tint))) is None:
            return None
        share = 0.25 if tint in _TINTS else 0.5
        hue, lightness, saturation = _mixed((hue, lightness, saturation), other, share)
    if (word := found["lightness"]) not in (None, "medium"):
        extreme = 1 if word in ("light", "pale") else 0
        thirds = 2 if found["very"] or word in ("pale", "deep") else 1
        lightness = _single((thirds * extreme + (3 - thirds) * lightness) / 3)
    return hue, lightness, saturation * _SATURATIONS[found["saturation"]]


def _mixed(main: Shade, other: Shade, share: float) -> Shade:
    """Hues meet by the shorter way round, and a grey has no hue to give."""
    turn = other[0] - main[0]
    if abs(turn) > 180:
        turn -= 360 if turn > 0 else -360
    hue_share = 0 if not other[2] else share if main[2] else 1
    lightness, saturation = (main[i] + share * (other[i] - main[i]) for i in (1, 2))
    return (main[0] + hue_share * turn) % 360, lightness, saturation


def _levels(hue: float, lightness: float, saturation: float) -> list[float]:
    """Red, green and blue, from 0 to 1."""
    if not saturation:
        return [lightness] * 3
    if lightness < 0.5:
        most = _single(lightness * (1 + saturation))
    else:
        most = _single(_single(lightness + saturation) - _single(lightness * saturation))
    least = _single(2 * lightness - most)
    # A primary is at its most within 60 degrees of its own hue, and at its least beyond 120.
    distances = (abs((hue - primary + 180) % 360 - 180) for primary in (0, 120, 240))
    return [_single(least + (most - least) * min(max(120 - d, 0), 60) / 60) for d in distances]


def _single(real: float) -> float:
    """iconx mixes colours in single precision, which shows in the last digit."""
    return float(unpack("f", pack("f", real))[0])


@cache
def _palette(name: str) -> dict[str, Color]:
    """Its colours by their keys, or nothing if there is no such palette."""
    found = re.fullmatch(r"([cg])([0-9]{1,9})", name)
    kind, size = (found[1], int(found[2])) if found else ("", 0)
    if kind == "g" and 2 <= size <= 256:
        keys = _SYMBOLS if size <= 64 else _BYTES
        return {key: (level,) * 3 for key, level in zip(keys, _ramp(size), strict=False)}
    if kind == "c" and size in _CUBE_KEYS:
        steps = _ramp(size)
        cube: list[Color] = [(r, g, b) for r in steps for g in steps for b in steps]
        cube += [(grey,) * 3 for i, grey in enumerate(_ramp(size * (size - 1) + 1)) if i % size]
        return dict(zip(_CUBE_KEYS[size], cube, strict=True))
    return dict(zip(_C1_KEYS, _c1_colors(), strict=True)) if (kind, size) == ("c", 1) else {}


def _ramp(count: int) -> list[int]:
    return [int(_FULL * (1 / (count - 1)) * step) for step in range(count)]


def _c1_colors() -> list[Color]:
    shades: list[Shade] = [(0, step / 6, 0) for step in range(7)]
    shades += [shade for name in _C1_OTHERS if (shade := _named(name))]
    shades += [(hue, light, vivid) for hue in _C1_HUES for light, vivid in _C1_VARIANTS]
    return [tuple(map(_c1_component, _levels(*shade))) for shade in shades]


def _c1_component(level: float) -> int:
    return _FULL * round(_C1_LEVELS * level) // _C1_LEVELS
