"""Where another process, or the collector, may take over from a routine."""

from conicon.inline import primitives
from conicon.inline.forms import IN_REAL_TIME
from conicon.ir.flow import loop_heads
from conicon.ir.graph import Call, Module, Op, Routine
from conicon.runtime.operators import elements
from conicon.runtime.program import PROCESSES, REAL_TIME
from conicon.stdlib import invocation, structures

_DYNAMIC_CALLS = (invocation.invoke, invocation.spread, invocation.call_with_variables)
_GROWING_TABLES = (elements.store, structures.insert)


def add_preemption(module: Module) -> None:
    """This comes before optimisation, so that virtual time runs the same with it and without."""
    for routine in module.routines.values() if module.features & {PROCESSES, REAL_TIME} else ():
        _add_points(routine)
        for op in routine.instructions() if REAL_TIME in module.features else ():
            if isinstance(op, Op) and op.function in _GROWING_TABLES:
                op.proved |= {IN_REAL_TIME}


def _add_points(routine: Routine) -> None:
    """One in every cycle of the graph, and one on entry to a routine that might recur."""
    points = loop_heads(routine.blocks)
    for each in routine.instructions():
        if isinstance(each, Call) or (isinstance(each, Op) and each.function in _DYNAMIC_CALLS):
            points = [*dict.fromkeys([routine.blocks[0], *points])]
            break
    for block in points:
        position = block.contents()[0].position
        block.instructions.insert(0, Op(None, [], position, function=primitives.preemption_point))
