"""Strength reduction, for a generator of the runtime whose first result alone is used.

%0 = key(t)
%1 = next %0 else L1    =>    %1 = first_key(t) else L1
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function, Op, Routine
from conicon.compiler.optimize.bounded_steps import bounded_steps
from conicon.runtime import declare
from conicon.runtime.operators import selection


def take_first_items(routine: Routine) -> None:
    if not routine.applies(selection.elements, *declare.first_results):
        return
    has_claims = routine.applies(primitives.claim)
    for block, op, step in bounded_steps(routine):
        if type(op) is Op and (first := _first_result(op, has_claims)):
            op.function, op.builtin = first, declare.builtins.get(first)
            op.target, op.fail = step.target, step.fail
            block.instructions.remove(step)


def _first_result(op: Op, has_claims: bool) -> Function | None:
    if op.function is not selection.elements:
        return declare.first_results.get(op.function)
    possible = op.operand_kinds()[0]
    if has_claims and possible & (kinds.STREAM | kinds.OTHER):
        return None  # a claim may lapse at a `next`, and is not expected to at an operation
    return selection.first_element if possible & (kinds.SET | kinds.TABLE) else None
