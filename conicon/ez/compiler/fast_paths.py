"""EZ's fast paths and primitives. `conicon.compiler.fastpaths.declare` has the rules for them."""

from __future__ import annotations

from operator import ge, gt, le, lt
from typing import Any

from conicon.compiler.fastpaths.declare import (
    SLOW,
    fast_path,
    known,
    may_be,
    or_fail,
    primitive,
    pure,
    risking,
)
from conicon.ez.kernel import calls, revision
from conicon.ez.kernel.machine import machine
from conicon.ez.values import operators, subscripts
from conicon.ez.values.tables import Table
from conicon.runtime.values.base import FAIL, Fail

# Python refuses most operands that EZ would convert, so trying the operation is the cheapest test.
# It would join or repeat strings, but refuses them a sign.


@fast_path(operators.add)
def _sum(x: Any, y: Any) -> Any:
    with risking():
        return x + (+y if may_be(x, str) and may_be(y, str) else y)


@fast_path(operators.subtract)
def _difference(x: Any, y: Any) -> Any:
    with risking():
        return x - y


@fast_path(operators.multiply)
def _product(x: Any, y: Any) -> Any:
    with risking():
        return (+x if may_be(x, str) else x) * (+y if may_be(y, str) else y)


@fast_path(operators.negate)
def _negation(x: Any) -> Any:
    with risking():
        return -x


@fast_path(operators.divide)
def _quotient(x: Any, y: Any) -> Any:
    if type(x) is int and type(y) is int:
        if x >= 0 and y > 0:
            return x // y
        return SLOW
    with risking():
        return x / y


@fast_path(operators.residue)
def _residue(x: Any, y: Any) -> Any:
    if type(x) is int and type(y) is int and x >= 0 and y > 0:
        return x % y
    return SLOW


@fast_path(operators.less, holds=lt)
@fast_path(operators.at_most, holds=le)
@fast_path(operators.at_least, holds=ge)
@fast_path(operators.greater, holds=gt)
def _order(x: Any, y: Any, *, holds: Any) -> Any:
    with risking():
        if holds(x, y):
            return y
    return FAIL


@fast_path(operators.equal, sense=True)
@fast_path(operators.unequal, sense=False)
def _equality(x: Any, y: Any, *, sense: bool) -> Any:
    if known(y, int):
        if type(x) is not int:
            return SLOW
    elif known(y, str):
        if type(x) is not str:
            return SLOW
    elif x is None:
        return FAIL
    elif type(x) is not type(y):
        return SLOW
    if x == y if sense else x != y:
        return y
    return FAIL


@fast_path(operators.concatenate)
def _concatenation(x: Any, y: Any) -> Any:
    if type(x) is str and type(y) is str:
        return x + y
    return SLOW


@fast_path(operators.tail_of_string)
def _tail_of_string(whole: Any, *pieces: Any) -> Any:
    if len(pieces) == 1 and type(whole) is str and type(pieces[0]) is str:
        return pieces[0]
    return SLOW


@primitive
def extended(whole: Any, tail: Any) -> Any:
    return whole + tail


@fast_path(subscripts.index)
def _index(subject: Any, key: Any) -> Any:
    if type(subject) is not Table:
        return SLOW
    value = subject.entries.get(key)
    if value is None and subject.indirect:
        return SLOW
    return value


@fast_path(subscripts.section)
def _section(subject: Any, first: Any, second: Any, counted: Any) -> Any:
    if type(subject) is str and type(first) is int and type(second) is int and first > 0:
        if not counted:
            if first <= second <= len(subject) + 1:
                return subject[first - 1 : second - 1]
        elif second >= 0 and first + second <= len(subject) + 1:
            return subject[first - 1 : first + second - 1]
    return SLOW


@fast_path(subscripts.still_has)
def _still_has(subject: Any, key: Any) -> Any:
    if type(subject) is Table and key in subject.entries:
        return None
    return SLOW


@fast_path(revision.assign_in_table)
def _assign_in_table(subject: Any, key: Any, new: Any) -> Any:
    if type(subject) is not Table or not (type(key) is int or type(key) is str):
        return SLOW
    log = subject.log
    if log is None:
        return SLOW
    subject.entries[key] = new
    log[key] = new
    return None


@fast_path(revision.assign_cell)
def _assign_cell(cell: Any, new: Any) -> Any:
    if cell.guarded:
        return SLOW
    cell.value = new
    return None


@fast_path(calls.call)
def _call(callee: Any, *arguments: Any) -> Any:
    with risking():
        if callee.arity < len(arguments):
            return SLOW
    entry = callee.entry
    return or_fail(entry(*arguments))


@primitive
def unless_interrupted() -> Fail | None:
    if machine.attention:
        return FAIL
    return None


@primitive
def cell_in(activation: Any, name: Any) -> Any:
    return activation.cell(name)


@pure
@primitive
def listed(*values: Any) -> Any:
    return [*values]


@pure
@primitive
def item(values: Any, position: Any) -> Any:
    return values[position]
