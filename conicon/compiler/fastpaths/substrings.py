"""The primitives that keep a `Substring` from the operations that need a real string."""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import primitive
from conicon.runtime.values.base import FAIL, Fail
from conicon.runtime.values.substrings import Substring


@primitive
def only_string_or_part(x: Any) -> Fail | None:
    if type(x) is not str and type(x) is not Substring:
        return FAIL
    return None


@primitive
def unshared(x: Any) -> Any:
    if type(x) is Substring:
        return x.text()
    return x
