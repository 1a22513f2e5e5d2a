"""Analysis: the routines from which calls by name lead to a certain kind of operation."""

from collections import defaultdict
from collections.abc import Callable

from conicon.compiler.ir.graph import Call, Module, Op, Routine


def routines_that_reach(module: Module, is_sought: Callable[[Op], bool]) -> set[Routine]:
    callers: dict[Routine, list[Routine]] = defaultdict(list)
    pending = []
    for routine in module.routines.values():
        for each in routine.instructions():
            if type(each) is Call:
                callers[each.routine].append(routine)
            elif type(each) is Op and is_sought(each):
                pending.append(routine)
    for routine in pending:
        pending += callers.pop(routine, ())
    return {*pending}
