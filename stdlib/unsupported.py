"""Icon's functions and keywords for graphics and C.

Graphics behave as in iconx with no display, where no window can be opened.
"""

from __future__ import annotations

from conicon.runtime.declare import ICON, builtin, keyword
from conicon.runtime.errors import IconError
from conicon.runtime.streams.files import NO_GRAPHICS
from conicon.runtime.values.base import FAIL, Fail, Value

WINDOW_FUNCTIONS = """
    Alert Bg Clip Clone Color CopyArea Couple DrawArc DrawCircle DrawCurve DrawImage DrawLine
    DrawPoint DrawPolygon DrawRectangle DrawSegment DrawString EraseArea Event Fg FillArc
    FillCircle FillPolygon FillRectangle Font FreeColor GotoRC GotoXY Lower NewColor Pattern
    Pending Pixel Raise ReadImage TextWidth Uncouple WAttrib WDefault WFlush WriteImage
""".split()

# It needs no window in iconx, but does need a display.
MISSING_FUNCTIONS = ["QueryPointer"]

# These work, but an Icon without graphics does not list them.
COLOR_FUNCTIONS = "ColorValue PaletteChars PaletteColor PaletteKey".split()

WINDOW_KEYWORDS = "col control interval meta row shift x y".split()

# Their values count down from -1.
EVENT_CODES = "lpress mpress rpress lrelease mrelease rrelease ldrag mdrag rdrag resize".split()

UNSUPPORTED = {
    *WINDOW_FUNCTIONS,
    *MISSING_FUNCTIONS,
    *COLOR_FUNCTIONS,
    "Active",
    "WSync",
    "loadfunc",
}


def _declare_graphics_function(name: str) -> None:
    def refuse(*arguments: Value) -> Fail:
        detail = f"{name}: {NO_GRAPHICS}"
        if name in MISSING_FUNCTIONS:
            raise IconError(121, detail=detail)
        raise IconError(140, arguments[0] if arguments else None, detail=detail)

    refuse.__name__ = name
    refuse.__code__ = refuse.__code__.replace(co_name=name)
    globals()[name] = builtin(only=ICON)(refuse)


for _name in (*WINDOW_FUNCTIONS, *MISSING_FUNCTIONS):
    _declare_graphics_function(_name)


@builtin(only=ICON)
def Active() -> Fail:
    return FAIL


@builtin(only=ICON)
def WSync(window: Value) -> None:
    set_window(window)


@builtin(only=ICON)
def loadfunc(library: Value, name: Value) -> Fail:
    raise IconError(121, detail="loadfunc: conicon does not support loading C functions")


def use_graphics_keyword() -> Value:
    raise IconError(140, None, detail=NO_GRAPHICS)


for _name in WINDOW_KEYWORDS:
    keyword(_name)(use_graphics_keyword)


def _declare_event_code(name: str, code: int) -> None:
    def event_code() -> int:
        return code

    event_code.__name__ = name
    globals()[name] = keyword(name)(event_code)


for _number, _name in enumerate(EVENT_CODES, 1):
    _declare_event_code(_name, -_number)


def set_window(value: Value) -> None:
    if value is not None:
        raise IconError(140, value, detail=NO_GRAPHICS)


@keyword("window", assign=set_window)
def window() -> None:
    """&null: there is never a window."""


@keyword("eventcode")
@keyword("eventsource")
@keyword("eventvalue")
@keyword("column")
def event_keyword() -> Fail:
    """Fails, as in an Icon without event monitoring."""
    return FAIL
