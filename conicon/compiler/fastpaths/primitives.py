"""Operations that exist only inline."""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import (
    CALLS_REACH_C,
    constant,
    joined,
    or_fail,
    primitive,
    pure,
)
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.operators.elements import exchanged_from_end, section
from conicon.runtime.scanning import scan
from conicon.runtime.values.base import FAIL, Fail
from conicon.runtime.values.lists import List, list_serials
from conicon.runtime.values.procedures import GeneratorType, Procedure
from conicon.runtime.values.substrings import CHEAP_TO_COPY, suffix
from conicon.runtime.values.variables import FieldVariable, SharedLocal


@pure
@primitive
def itself(x: Any) -> Any:
    return x


# Tests


@primitive
def null(x: Any) -> Fail | None:
    if x is not None:
        return FAIL
    return None


@primitive
def not_null(x: Any) -> Any | Fail:
    if x is None:
        return FAIL
    return x


@primitive
def only_string(x: Any) -> Fail | None:
    if type(x) is not str:
        return FAIL
    return None


@primitive
def only_sequence(x: Any) -> Fail | None:
    if type(x) is not List and type(x) is not str:
        return FAIL
    return None


@primitive
def unless_string(x: Any) -> Fail | None:
    if type(x) is str:
        return FAIL
    return None


@primitive
def only_taking_values(callee: Any) -> Fail | None:
    if type(callee) is not Procedure or callee.takes_variables:
        return FAIL
    return None


@primitive
def single_result(outcome: Any) -> Any | Fail:
    if type(outcome) is GeneratorType:
        return FAIL
    return outcome


@pure
@primitive
def case_index(subject: Any, table: dict[Any, int], missing: int) -> int:
    if type(subject) is float:  # Python would find 1 for 1.0
        return missing
    return table.get(subject, missing)


# Counting


@primitive
def first_count(start: int, limit: int, stride: int) -> int | Fail:
    if stride > 0:
        if start > limit:
            return FAIL
    elif start < limit:
        return FAIL
    return start


@primitive
def next_count(counter: int, limit: int, stride: int) -> int | Fail:
    """A counter never passes its limit, so the user's variable can serve as the counter."""
    if constant(stride) and stride == 1:
        if counter >= limit:
            return FAIL
        return counter + 1
    following = counter + stride
    if stride > 0:
        if following > limit:
            return FAIL
    elif following < limit:
        return FAIL
    return following


@primitive
def count_down(remaining: int) -> int | Fail:
    if remaining == 1:
        return FAIL
    return remaining - 1


@pure
@primitive
def successor(position: int) -> int:
    return position + 1


# Structures and variables


@primitive
def make_list(*values: Any) -> List:
    result = List()
    result.items = [next(list_serials), *values]
    result.shift = 0
    return result


@primitive
def make_record(kind: Any, serials: Any) -> Any:
    record = kind()
    record.serial = next(serials)
    return record


@pure
@primitive
def get_field(record: Any, slot: str) -> Any:
    return getattr(record, slot)


@primitive
def set_field(record: Any, slot: str, value: Any) -> None:
    setattr(record, slot, value)


@pure
@primitive
def field_variable(record: Any, slot: str) -> Any:
    return FieldVariable(record, slot)


@primitive
def exchanged(whole: Any, container: Any, i: Any, other: Any, j: Any) -> str | Fail:
    """`whole` after a swap of two of its characters. Fails if the places are anything else."""
    if type(whole) is not str or type(container) is not str or type(other) is not str:
        return FAIL
    if type(i) is not int or type(j) is not int:
        return FAIL
    if i < 0 or j < 0:
        return or_fail(exchanged_from_end(whole, container, i, other, j))
    if i < j and j <= len(whole):
        return _with_swap(whole, i - 1, i, j - 1, j)
    if j < i and i <= len(whole):
        return _with_swap(whole, j - 1, j, i - 1, i)
    if i <= len(whole) and j == i:
        return whole
    return FAIL


def _with_swap(s: str, first: int, after_first: int, second: int, after_second: int) -> str:
    return joined(s[:first], s[second], s[after_first:second], s[first], s[after_second:])


@primitive
def make_cell(value: Any, name: str) -> Any:
    cell = SharedLocal()
    cell.value = value
    cell.title = name
    return cell


@pure
@primitive
def cell_value(cell: Any) -> Any:
    return cell.value


@primitive
def set_cell(cell: Any, value: Any) -> None:
    cell.value = value


@pure
@primitive
def expose_cell(cell: Any) -> Any:
    """Tells type inference that anyone may now assign to it."""
    return cell


# Scanning


@pure
@primitive
def scanned_string() -> str:
    return scan.subject


@pure
@primitive
def scan_position() -> int:
    return scan.pos


@pure
@primitive
def scanned_stream() -> Any:
    return scan.stream


@primitive
def set_scanned_string(subject: str) -> None:
    scan.subject = subject


@primitive
def set_scan_position(position: int) -> None:
    scan.pos = position


@primitive
def set_scanned_stream(stream: Any) -> None:
    scan.stream = stream


@pure
@primitive
def or_default(given: Any, default: Any) -> Any:
    if given is None:
        return default
    return given


@pure
@primitive
def default_start(s: Any, position: int) -> int:
    if s is None:
        return position
    return 1


@pure
@primitive
def character(text: str, position: int) -> str:
    if position < 0:
        return text[position]
    return text[position - 1]


@pure
@primitive
def forwards(subject: str, start: int, stop: int) -> str:
    if CALLS_REACH_C:
        return _section(subject, start, stop)
    return subject[start - 1 : stop - 1]


@pure
@primitive
def between(subject: str, start: int, stop: int) -> str:
    if CALLS_REACH_C:
        return _section(subject, start, stop)
    if start <= stop:
        return subject[start - 1 : stop - 1]
    return subject[stop - 1 : start - 1]


@pure
@primitive
def rest(subject: str, start: int) -> str:
    if constant(start) and start == 1:
        return subject
    if CALLS_REACH_C:
        return _section(subject, start, 0)
    if len(subject) > CHEAP_TO_COPY:
        return suffix(subject, start - 1)
    return subject[start - 1 :]


def _section(subject: str, start: int, stop: int) -> str:
    """It takes half the time of a slice, and cannot fail for positions in the subject."""
    return section(subject, start, stop)  # type: ignore[return-value]


@pure
@primitive
def matched(prefix: Any, subject: str, start: int, stop: int) -> str:
    """The text that `=prefix` has passed over."""
    if type(prefix) is str:
        return prefix
    return subject[start - 1 : stop - 1]


@pure
@primitive
def or_end(position: int, subject: str) -> int:
    """The positive form of a position that is 0, or is known to lie in the subject."""
    if position == 0:
        return len(subject) + 1
    return position


@pure
@primitive
def past(position: int, text: str) -> int:
    return position + len(text)


@pure
@primitive
def take_next(iterator: Any) -> Any:
    return next(iterator)


# Scheduling


@primitive
def preemption_point() -> None:
    if kernel.attention:
        kernel.preempt()


@primitive
def yield_if_outranked() -> None:
    if kernel.outranked:
        kernel.give_way()


@primitive
def claim() -> None:
    if kernel.current.claim != FRESH:
        kernel.renew_claim()


SCHEDULING = (preemption_point, yield_if_outranked, claim)
