"""Analysis: the globals and statics that never change once they have a value."""

from collections import defaultdict

from conicon.compiler.ir.graph import Constant, Global, Instruction, Module, Move
from conicon.compiler.optimize.inference.facts import ASSIGNED_BY_NAME, Facts


def find_constant_globals(module: Module, facts: Facts) -> set[Global]:
    """Each is null until its one assignment, which is of a constant, and has no variable object."""
    if facts.read(ASSIGNED_BY_NAME):
        return set()
    stores: dict[Global, list[Instruction]] = defaultdict(list)
    for routine in module.routines.values():
        for each in routine.instructions():
            if isinstance(each.target, Global):
                stores[each.target].append(each)
    return {
        variable
        for variable, (store, *others) in stores.items()
        if not others
        and isinstance(store, Move)
        and isinstance(store.operands[0], Constant)
        and "&" + variable.key not in module.definitions
    }
