"""Conicon's `advance` and `probe`, in a scan of a string for which no stream has been made."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_word


@shows("$#name($i,&null,&null)")
def advance_target(i: Value, subject: str, position: int, name: str) -> int | Fail:
    """The position in the subject that i names. If it is positive, it counts from the focus."""
    index, end = to_word(i), len(subject) + 1
    target = position + index - 1 if index > 0 else end + index
    return target if position <= target <= end else FAIL
