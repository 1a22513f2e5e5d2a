"""Procedure cloning, for calls that use only the first result.

Calls a plain function in place of a generator that can never be resumed.

    %0 = call walk()(t)
    %1 = next %0 else L1    =>    %1 = call walk()\\1(t) else L1

The function is a copy of the generator in which each suspension is a return. A dynamic call asks
for such a copy by complementing its count of arguments: see `invocation.entry_of`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.flow import depth_first
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Module,
    Next,
    Op,
    Return,
    Routine,
    Symbol,
    Yield,
)
from conicon.compiler.optimize.bounded_steps import bounded_steps
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.runtime.program import PIECE, RACES
from conicon.runtime.values.base import FAIL
from conicon.stdlib import invocation
from conicon.stdlib.invocation import FIRST_RESULT


def call_for_first_results(module: Module, for_c: bool) -> None:
    if RACES in module.features:
        return  # a suspended generator keeps its arms alive, which a program can observe
    routines = [*module.routines.values()]
    # A later piece could declare a procedure again, and leave its old copy behind.
    may_ask, has_asked = not for_c and PIECE not in module.features, False

    def copy_of(generator: Routine) -> Routine:
        key = generator.key + FIRST_RESULT
        if key not in module.routines:
            module.routines[key] = _returning_copy(generator, key)
            routines.append(module.routines[key])
        return module.routines[key]

    for routine in routines:
        for block, call, step in bounded_steps(routine):
            if type(call) is Call:
                call.routine = copy_of(call.routine)
                call.target, call.fail = step.target, step.fail
                block.instructions.remove(step)
        if may_ask and _ask_for_first_results(routine) and not has_asked:
            has_asked = True
            for generator in _generators_used_as_values(module):
                copy_of(generator)


def _ask_for_first_results(routine: Routine) -> bool:
    """Changes each dynamic call that is never resumed, and says whether there was one."""
    if not routine.applies(invocation.invoke):
        return False
    steps = Counter(each.operands[0] for each in routine.instructions() if type(each) is Next)
    calls = [*_dynamic_calls(routine)]
    steps.subtract(step.operands[0] for _, _, step in calls)
    has_asked = False
    for entry, call, step in calls:
        match entry.operands:
            case [callee, Constant(value=count), Constant(value=0), *others] if count >= 0:
                if steps[step.operands[0]] == 0:
                    entry.operands = [callee, Constant(~count), Constant(0), *others]
                    # If every callee is a generator, only the `next` could fail until now.
                    call.fail, has_asked = call.fail or step.fail, True
    return has_asked


def _dynamic_calls(routine: Routine) -> Iterator[tuple[Op, Op, Next]]:
    """Each `entry_of` and its `invoke`, with a `next` that only that call leads to."""
    ways_in = depth_first(routine.blocks[0])[1]
    for block in routine.blocks:
        makers: dict[object, Op] = {}
        for op in block.instructions:
            if type(op) is not Op:
                continue
            if op.function is invocation.entry_of or op.function is invocation.invoke:
                makers[op.target] = op
            elif op.function is primitives.single_result and op.fail and ways_in[op.fail] == 1:
                call = makers.get(op.operands[0])
                if call and (entry := makers.get(call.operands[0])):
                    for step in op.fail.instructions:
                        if type(step) is Next and step.operands[0] is call.target:
                            yield entry, call, step


def _generators_used_as_values(module: Module) -> list[Routine]:
    """A dynamic call is unlikely to reach the others, and would find them as they are."""
    keys = {
        operand.key: None
        for routine in module.routines.values()
        for block in routine.blocks
        for user in block.contents()
        for operand in user.operands
        if type(operand) is Symbol
    }
    definitions = [module.definitions.get(key, ("", ())) for key in keys]
    entries = [module.routines[details[2]] for kind, details in definitions if kind == "procedure"]
    return [routine for routine in entries if routine.generates]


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
