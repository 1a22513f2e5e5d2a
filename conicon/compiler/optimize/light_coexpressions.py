"""Finds the co-expressions that need no stack of their own.

Control leaves such a body only when it gives a result or fails, and nothing that it runs asks which
co-expression it is in. It can then run as a plain generator, on its activator's stack.

create_coexpression(@body, x)    =>    create_light(@body, x)
"""

from conicon.compiler.ir.graph import Instruction, Module, Op, Symbol
from conicon.compiler.ir.scheduling import is_call
from conicon.compiler.optimize.callers import routines_that_reach
from conicon.runtime import program
from conicon.runtime.kernel import coexpressions
from conicon.runtime.reporting import events
from conicon.stdlib import introspection

# With these, other code runs or looks at the stacks at any time.
_WATCHERS = {program.PROCESSES, program.PYTHON, program.REAL_TIME, program.TRACES}
_SWITCHES = (coexpressions.activate, coexpressions.activate_for_variable)
_ASKING_MODULES = (introspection.__name__, events.__name__)


def lighten_coexpressions(module: Module) -> None:
    features = module.features
    if program.COEXPRESSIONS not in features or features & _WATCHERS or module.has_conicon:
        return
    heavy = routines_that_reach(module, lambda op: passes_control(op) or _asks(op))
    needs_stacks = False
    for routine in module.routines.values():
        for op in routine.instructions():
            if type(op) is Op and op.function is coexpressions.create_coexpression:
                body = op.operands[0]
                assert isinstance(body, Symbol)
                if module.routines[body.key] in heavy:
                    needs_stacks = True
                else:
                    op.function = coexpressions.create_light
            needs_stacks |= _asks(op)
    if not needs_stacks:
        features.remove(program.COEXPRESSIONS)


def passes_control(op: Op) -> bool:
    """Whether it may run code that no call by name leads to."""
    return op.function in _SWITCHES or is_call(op)


def _asks(op: Instruction) -> bool:
    return type(op) is Op and op.function.__module__ in _ASKING_MODULES
