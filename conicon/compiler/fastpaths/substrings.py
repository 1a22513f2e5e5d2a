"""Fast paths of the operations that may share a long string. A short one is copied as usual."""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, constant, fast_path, primitive
from conicon.compiler.fastpaths.primitives import between
from conicon.compiler.fastpaths.structures import section_of
from conicon.runtime.operators import sharing
from conicon.runtime.values.base import FAIL, Fail
from conicon.runtime.values.substrings import CHEAP_TO_COPY, Substring, shared_suffix


@fast_path(sharing.section)
def _section(x: Any, i: Any, j: Any) -> Any:
    if type(x) is not str:
        return SLOW
    if len(x) > CHEAP_TO_COPY:
        if constant(j) and j == 0 and type(i) is int and 0 < i <= len(x):
            return shared_suffix(x, i - 1)
        return SLOW
    return section_of(x, i, j)


@fast_path(sharing.between)
def _between(subject: Any, start: int, stop: int) -> Any:
    if stop - start > CHEAP_TO_COPY:
        return SLOW
    return between(subject, start, stop)


@fast_path(sharing.rest)
def _rest(subject: Any, start: int) -> Any:
    if type(subject) is not str:
        return SLOW
    if len(subject) > CHEAP_TO_COPY:
        return shared_suffix(subject, start - 1)
    return subject[start - 1 :]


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
