"""Positions that count from the focus, in a scan of a string for which no stream has been made."""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, SMALL, fast_path, primitive, pure
from conicon.runtime.operators import focus
from conicon.runtime.values.base import FAIL, Fail


@fast_path(focus.advance_target)
def _advance_target(i: Any, subject: str, position: int, name: str) -> Any:
    if type(i) is not int:
        return SLOW
    if i == 0:
        return len(subject) + 1
    if not 0 < i < SMALL:
        return SLOW
    target = position + (i - 1)
    if target - 1 > len(subject):
        return FAIL
    return target


@pure
@primitive
def from_focus(found: int, position: int) -> int:
    return found - position + 1


@primitive
def after_result(result: int, subject: str, position: int) -> int | Fail:
    """Where a generator goes on in the subject, if its last result counted from the focus."""
    following = position + result
    if following - 1 > len(subject):
        return FAIL
    return following
