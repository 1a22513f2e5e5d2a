"""Sections and `tab`, for a result that may be a `Substring` instead of a copy."""

from __future__ import annotations

from conicon.runtime.operators import elements
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.substrings import Substring, part_of


def section(x: Value, i: Value, j: Value) -> Value | Fail:
    if type(i) is not int or type(j) is not int:
        return elements.section(x, i, j)
    if type(x) is Substring:
        length = x.stop - x.start
    elif type(x) is str:
        length = len(x)
    else:
        return elements.section(x, i, j)
    start, stop = i - 1 if i > 0 else length + i, j - 1 if j > 0 else length + j
    if start > stop:
        start, stop = stop, start
    return part_of(x, start, stop) if start >= 0 and stop <= length else FAIL


def between(subject: Value, start: int, stop: int) -> Value:
    if start > stop:
        start, stop = stop, start
    return part_of(subject, start - 1, stop - 1)


def rest(subject: str | Substring, start: int) -> Value:
    return part_of(subject, start - 1, len(subject))
