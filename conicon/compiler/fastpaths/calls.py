"""Fast paths of dynamic calls."""

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, constant, fast_path, may_be, or_fail, risking
from conicon.runtime.values.procedures import Procedure
from conicon.stdlib import introspection, invocation


@fast_path(invocation.entry_of)
def _entry_of(callee: Any, count: int, variables: int, dialect: str, named: int) -> Any:
    if may_be(callee, int, str) and type(callee) is not Procedure:
        return SLOW  # an exception would cost more than the call
    with risking():
        if constant(variables) and variables == 0:
            return callee.by_count[count]
        return callee.variables_by_count[count]


@fast_path(invocation.invoke)
def _invoke(entry: Any, *arguments: Any) -> Any:
    return or_fail(entry(*arguments))


@fast_path(introspection.variable_name)
def _variable_name(name: Any) -> Any:
    if type(name) is str:
        return name
    return SLOW
