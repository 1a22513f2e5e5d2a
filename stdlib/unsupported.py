"""Icon's functions and keywords for graphics and C, which exist only to say that they do not."""

from __future__ import annotations

from conicon.runtime.declare import ICON, builtin, keyword
from conicon.runtime.errors import IconError
from conicon.runtime.streams.files import NO_GRAPHICS
from conicon.runtime.values.base import FAIL, Fail, Value

GRAPHICS_FUNCTIONS = """
    Active Alert Bg Clip Clone Color ColorValue CopyArea Couple DrawArc DrawCircle DrawCurve
    DrawImage DrawLine DrawPoint DrawPolygon DrawRectangle DrawSegment DrawString EraseArea Event
    Fg FillArc FillCircle FillPolygon FillRectangle Font FreeColor GotoRC GotoXY Lower NewColor
    PaletteChars PaletteColor PaletteKey Pattern Pending Pixel QueryPointer Raise ReadImage
    TextWidth Uncouple WAttrib WDefault WFlush WSync WriteImage
""".split()

GRAPHICS_KEYWORDS = """
    col control interval ldrag lpress lrelease mdrag meta mpress mrelease rdrag resize row rpress
    rrelease shift x y
""".split()

UNSUPPORTED = {*GRAPHICS_FUNCTIONS, "loadfunc"}


def _declare_graphics_function(name: str) -> None:
    def refuse(*arguments: Value) -> Fail:
        raise IconError(121, detail=f"{name}: {NO_GRAPHICS}")

    refuse.__name__ = name
    refuse.__code__ = refuse.__code__.replace(co_name=name)
    globals()[name] = builtin(only=ICON)(refuse)


for _name in GRAPHICS_FUNCTIONS:
    _declare_graphics_function(_name)


@builtin(only=ICON)
def loadfunc(library: Value, name: Value) -> Fail:
    raise IconError(121, detail="loadfunc: conicon does not support loading C functions")


def use_graphics_keyword(value: Value = None) -> Value:
    raise IconError(121, detail=NO_GRAPHICS)


for _name in GRAPHICS_KEYWORDS:
    keyword(_name, assign=use_graphics_keyword)(use_graphics_keyword)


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
