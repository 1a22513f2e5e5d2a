"""Fast paths of string scanning."""

from typing import Any

from conicon.compiler.fastpaths.declare import (
    CALLS_REACH_C,
    IN_REAL_TIME,
    SLOW,
    SMALL,
    constant,
    fast_path,
    or_fail,
    proved,
    pure,
    wanted,
)
from conicon.runtime import scanning
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.values import runs
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import GAP, RUN, SHORT_TEXT, Cset, end_of_run, next_member

_FEW = 4  # members of a cset

pure(runs.gaps_from)


@fast_path(scanning.tab_target)
@fast_path(scanning.assigned_position)
def _position(i: Any, subject: str) -> Any:
    if CALLS_REACH_C or type(i) is not int:
        return SLOW
    if i > 0:
        if i - 1 <= len(subject):
            return i
    elif i == 0:
        return len(subject) + 1
    elif -i <= len(subject):
        return len(subject) + (i + 1)
    return SLOW


@fast_path(scanning.restored_position)
def _restored_position(saved: int, subject: str, position: int) -> Any:
    if saved - 1 > len(subject):
        return SLOW
    return saved


@fast_path(scanning.move_target)
def _move_target(distance: Any, subject: str, position: int) -> Any:
    if constant(distance) and distance == 1 and type(distance) is int:
        if position > len(subject):
            return FAIL
        return position + 1
    if CALLS_REACH_C or type(distance) is not int:
        return SLOW
    target = position + distance
    if target - 1 <= len(subject) and (distance >= 0 or target > 0):
        return target
    if -SMALL < distance < SMALL:
        return FAIL
    return SLOW


@fast_path(scanning.at_position)
def _at_position(i: Any, subject: str, position: int) -> Any:
    if (CALLS_REACH_C and not constant(i)) or type(i) is not int:
        return SLOW
    if not (i == 0 or -SMALL < i < SMALL):
        return SLOW
    if i > 0:
        if position != i:
            return FAIL
    elif i == 0:
        if position <= len(subject):
            return FAIL
    elif position != len(subject) + (i + 1):
        return FAIL
    return position


@fast_path(scanning.start_position)
def _start_position(i: Any, default: int, s: Any, name: str, pattern: Any) -> Any:
    if type(i) is int and type(s) is str and i > 0 and i - 1 <= len(s):
        return i
    return SLOW


@fast_path(scanning.match_target, in_c=scanning.match_target)
@fast_path(scanning.after_match, in_c=scanning.after_match)
def _match(prefix: Any, s: Any, position: int, *, in_c: Any) -> Any:
    return or_fail(in_c(prefix, s, position)) if CALLS_REACH_C else match_in(prefix, s, position)


@fast_path(scanning.after_any)
def _any(c: Any, s: Any, position: int) -> Any:
    return or_fail(scanning.after_any(c, s, position)) if CALLS_REACH_C else any_in(c, s, position)


@fast_path(scanning.after_many)
def _many(c: Any, s: Any, position: int) -> Any:
    if CALLS_REACH_C:
        return or_fail(scanning.after_many(c, s, position))
    return many_in(c, s, position)


@fast_path(scanning.next_upto)
def _upto(c: Any, s: Any, position: int) -> Any:
    if CALLS_REACH_C:
        return or_fail(scanning.next_upto(c, s, position))
    return upto_in(c, s, position)


@fast_path(scanning.next_find)
def _find(sought: Any, s: Any, position: int) -> Any:
    if CALLS_REACH_C:
        return or_fail(scanning.next_find(sought, s, position))
    return find_in(sought, s, position)


# The searches themselves, for where there is no C. One call of it is quicker than any of them.


def match_in(prefix: Any, s: Any, position: int) -> Any:
    if type(prefix) is not str or type(s) is not str:
        return SLOW
    if constant(prefix) and len(prefix) == 1:
        if position > len(s) or s[position - 1] != prefix:
            return FAIL
    elif constant(position) and position == 1:
        if not s.startswith(prefix):
            return FAIL
    elif not s.startswith(prefix, position - 1):
        return FAIL
    return position + len(prefix)


def any_in(c: Any, s: Any, position: int) -> Any:
    if type(c) is not Cset or type(s) is not str:
        return SLOW
    if position > len(s) or s[position - 1] not in (
        c.members if constant(c) else c.spelled or c.chars
    ):
        return FAIL
    return position + 1


def many_in(c: Any, s: Any, position: int) -> Any:
    if type(c) is not Cset:
        return SLOW
    if constant(c) and type(s) is str:
        length = len(s)
        if position > length or s[position - 1] not in c.members:
            return FAIL
        # A run of a few possible characters, such as blanks, is mostly one long.
        if len(c.chars) <= _FEW and (position == length or s[position] not in c.members):
            return position + 1
    if s is not c.text:
        if type(s) is not str or len(s) > SHORT_TEXT:
            return SLOW
        return _unless_zero(end_of_run(c, s, position))
    reach = c.reach[position]
    if reach > RUN:
        return position + (reach - RUN)
    if reach != 1:
        return FAIL
    second = position + 1
    if c.mask[second] == 0:
        return second
    return c.mask.find(0, second)


def upto_in(c: Any, s: Any, position: int) -> Any:
    if constant(c) and type(c) is Cset and len(c.chars) == 1:
        return find_in(c.chars, s, position)
    if type(c) is not Cset:
        return SLOW
    if s is not c.text:
        if type(s) is not str or len(s) > SHORT_TEXT:
            return SLOW
        return _unless_zero(next_member(c, s, position))
    reach = c.reach[position]
    if GAP < reach < RUN:
        return position + (reach - GAP)
    if reach != 0:
        return position
    found = c.mask.find(1, position)
    if found < 0:
        return FAIL
    return found


def _unless_zero(found: int) -> Any:
    if found == 0:
        return FAIL
    return found


def find_in(sought: Any, s: Any, position: int) -> Any:
    if type(sought) is not str or type(s) is not str:
        return SLOW
    if proved(IN_REAL_TIME) and len(s) > TEXT_PIECE:
        return SLOW
    if constant(position) and position == 1:
        # This takes a third of the time of `find`, and most searches from the start fail.
        if sought not in s:
            return FAIL
        if not wanted():
            return position
    index = s.find(sought, position - 1)
    if index < 0:
        return FAIL
    return index + 1
