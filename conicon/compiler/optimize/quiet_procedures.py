"""Cheaper hooks of &trace and &level, for the procedures that can reach no use of either.

If &trace is 0 when such a *quiet* procedure is called or resumed, it stays 0 until control leaves
again, and nothing can see the level meanwhile. So &trace is read only on the way in.

called()                       %0 = called()
left("returned", x)      =>    left(%0, "returned", x)
"""

from conicon.compiler.ir.graph import Function, Local, Module, Op
from conicon.compiler.optimize.callers import routines_that_reach
from conicon.compiler.optimize.light_coexpressions import passes_control
from conicon.runtime import program
from conicon.runtime.operators import elements
from conicon.runtime.reporting import quiet_tracing, tracing
from conicon.stdlib import introspection

# With these, other code may run at any time.
_INTERRUPTIONS = {program.PROCESSES, program.PYTHON, program.PIECE}

# A variable object that is assigned to may be &trace.
_USES = (introspection.set_trace, introspection.level, elements.assign)
_ENTRIES: dict[Function, Function] = {
    tracing.called: quiet_tracing.called,
    tracing.resumed: quiet_tracing.resumed,
}


def quieten_procedures(module: Module) -> None:
    if program.TRACES not in module.features or module.features & _INTERRUPTIONS:
        return
    loud = routines_that_reach(module, lambda op: op.function in _USES or passes_control(op))
    for routine in module.routines.values():
        counted = Local()
        for op in routine.instructions() if routine not in loud else ():
            if type(op) is Op and op.function in _ENTRIES:
                op.function, op.target = _ENTRIES[op.function], counted
            elif type(op) is Op and op.function is tracing.left:
                op.function, op.operands, op.kinds = (
                    quiet_tracing.left,
                    [counted, *op.operands],
                    None,
                )
