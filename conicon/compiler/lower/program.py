"""Lowering a whole program, one routine at a time."""

from conicon.compiler.analysis.effects import Effects
from conicon.compiler.ir.graph import Module
from conicon.compiler.link.program import Program
from conicon.compiler.lower import (  # noqa: F401  (importing a module registers its lowerings)
    assignment,
    calls,
    control,
    deadlines,
    loops,
    operators,
    primaries,
)
from conicon.compiler.lower.module_builder import ModuleBuilder
from conicon.compiler.lower.routines import lower_routine


def lower_program(program: Program) -> Module:
    effects = Effects(program)
    builder = _lower_routines(ModuleBuilder(program, effects, bodies_give_variables=False))
    # Any activation may resume any co-expression. So if lowering found one that wants a variable,
    # every co-expression must produce variables, and the program is lowered again.
    if builder.activations_want_variables:
        builder = _lower_routines(ModuleBuilder(program, effects, bodies_give_variables=True))
    return builder.finish()


def _lower_routines(builder: ModuleBuilder) -> ModuleBuilder:
    for job in builder.jobs():
        lower_routine(builder, job)
    return builder
