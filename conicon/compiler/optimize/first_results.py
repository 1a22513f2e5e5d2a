"""Procedure cloning, for calls that use only the first result.

Calls a plain function in place of a generator that can never be resumed.

    %0 = call walk()(t)
    %1 = next %0 else L1    =>    %1 = call walk()\\1(t) else L1

The function is a copy of the generator in which each suspension is a return.
"""

from collections import Counter
from dataclasses import replace

from conicon.compiler.ir.graph import Block, Call, Constant, Module, Next, Return, Routine, Yield
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.runtime.program import RACES
from conicon.runtime.values.base import FAIL


def call_for_first_results(module: Module) -> None:
    if RACES in module.features:
        return  # a suspended generator keeps its arms alive, which a program can observe
    routines = [*module.routines.values()]
    for routine in routines:
        steps = Counter(each.operands[0] for each in routine.instructions() if type(each) is Next)
        for block in routine.blocks if steps else ():
            # A `next` that can be resumed is a loop head, so it would begin a block.
            for call, step in zip(block.instructions[:], block.instructions[1:], strict=False):
                if (
                    type(call) is Call
                    and type(step) is Next
                    and step.operands[0] is call.target
                    and steps[call.target] == 1
                ):
                    key = call.routine.key + "\\1"
                    if key not in module.routines:
                        routines.append(_returning_copy(call.routine, key))
                        module.routines[key] = routines[-1]
                    call.routine, call.target, call.fail = (
                        module.routines[key],
                        step.target,
                        step.fail,
                    )
                    block.instructions.remove(step)


def _returning_copy(generator: Routine, key: str) -> Routine:
    copies = {block: Block() for block in generator.blocks}
    for block, copy in copies.items():
        copy.terminator = replace(block.terminator)
        if isinstance(copy.terminator, Return):
            copy.terminator.operands = [Constant(FAIL)]
        for instruction in block.instructions:
            if isinstance(instruction, Yield):
                copy.terminator = Return(instruction.operands, [], instruction.position)
                break
            copy.instructions.append(instruction.copy())
        copy.redirect(copies.__getitem__)
    routine = replace(generator, key=key, generates=False, blocks=[*copies.values()])
    simplify_jumps(routine)
    return routine
