"""Fast paths of dynamic calls, of `variable`, and of errors that become failure."""

from typing import Any

from conicon.compiler.fastpaths.declare import (
    SLOW,
    SMALL,
    constant,
    fast_path,
    may_be,
    or_fail,
    risking,
)
from conicon.runtime.errors import IconError, error_state
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import Procedure
from conicon.stdlib import introspection, invocation, keywords, system
from conicon.stdlib.invocation import SELECTORS


@fast_path(invocation.entry_of)
def _entry_of(callee: Any, count: int, variables: int, dialect: str, named: int) -> Any:
    if may_be(callee, int, str) and type(callee) is not Procedure:
        # An exception would cost more than the call.
        if type(callee) is int and -10 < callee < 10:
            return SELECTORS[callee]
        return SLOW
    with risking():
        if constant(variables) and variables == 0:
            return callee.by_count[count]
        return callee.variables_by_count[count]


@fast_path(invocation.invoke)
def _invoke(entry: Any, *arguments: Any) -> Any:
    return or_fail(entry(*arguments))


@fast_path(invocation.spread)
def _spread(callee: Any, arguments: Any, variables: int, dialect: str) -> Any:
    if type(callee) is not Procedure or type(arguments) is not List:
        return SLOW
    if callee.function is not None:  # the traceback of an error in a built-in shows the `!`
        return SLOW
    items = arguments.items
    count = len(items) - 1
    entry = (callee.by_count if variables == 0 else callee.variables_by_count).get(count)
    if entry is None:
        return SLOW
    if count == 1:
        return or_fail(entry(items[1]))
    if count == 2:
        return or_fail(entry(items[1], items[2]))
    if count == 0:
        return or_fail(entry())
    if count == 3:
        return or_fail(entry(items[1], items[2], items[3]))
    return SLOW


@fast_path(introspection.variable_name)
def _variable_name(name: Any) -> Any:
    if type(name) is str:
        return name
    return SLOW


@fast_path(keywords.set_error_allowance)
def _set_error_allowance(x: Any) -> Any:
    if type(x) is not int or not -SMALL < x < SMALL:
        return SLOW
    error_state.allowance = x
    return None


@fast_path(system.runerr)
def _runerr(number: Any, *offending: Any) -> Any:
    # This does what `converts_to_failure` would, without raising the error.
    if type(number) is not int or not 0 < number < SMALL or error_state.allowance == 0:
        return SLOW
    error_state.allowance -= 1
    error_state.last = IconError(number, offending[0]) if len(offending) > 0 else IconError(number)
    return FAIL
