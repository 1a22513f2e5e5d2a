"""Finds the arm of a race that does nothing but work out a time before it sleeps.

    start_race(2, 1, &null, @read, @pause, s, t)    =>    start_race(2, 1, t, @read, @pause, s, t)

The runtime need not start such an arm until it may be due, if it knows the time. Where that takes
some computing, it is given a routine that has a copy of those operations. The sleep may lie in a
procedure that the arm calls.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Global,
    Instruction,
    Jump,
    Local,
    Module,
    Move,
    Next,
    Op,
    Operand,
    Return,
    Routine,
    Symbol,
)
from conicon.runtime.kernel import race
from conicon.runtime.operators import arithmetic, elements, sequences
from conicon.runtime.program import RACES
from conicon.stdlib import conversions, processes

_NULL = Constant(None)
_DEEPEST_CALL = 4

_COMPUTING = (
    *(arithmetic.add, arithmetic.subtract, arithmetic.multiply, arithmetic.divide),
    *(conversions.integer, conversions.real, conversions.numeric, primitives.not_null),
)
_SURE_READS = (primitives.cell_value, primitives.get_field)  # which cannot fail or cause an error
_READING = (*_SURE_READS, elements.field)


@dataclass
class _Opening:
    """What an arm does before it sleeps, in terms of its parameters."""

    steps: list[Instruction] = field(default_factory=list)
    delay: Operand = _NULL
    reads_state: bool = False  # something that the other arm could change
    is_direct: bool = False  # the arm gives what it has read straight to its own `sleep`


def find_opening_sleeps(module: Module) -> None:
    for routine in [*module.routines.values()] if RACES in module.features else ():
        for op in routine.instructions():
            if type(op) is Op and op.function is race.start_race:
                _plan(op, module)


def _plan(op: Op, module: Module) -> None:
    count, _, _, *operands = op.operands
    assert isinstance(count, Constant)
    if count.value != 2:
        return
    for number in 2, 1:
        body = operands[number - 1]
        assert isinstance(body, Symbol)
        arm, opening = module.routines[body.key], _Opening()
        if not _trace(arm, [*arm.parameters], opening, 0):
            continue
        # A program can count on its first arm reading before the second writes, but not on more.
        if number == 1 and opening.reads_state and not opening.is_direct:
            return
        given: dict[Operand, Operand] = dict(zip(arm.parameters, operands[2:], strict=True))
        delay = given.get(opening.delay, opening.delay)
        if opening.steps:
            delay = _routine_for(opening, arm, module)
        op.operands = [count, Constant(3 - number), delay, *operands]
        if op.kinds is not None:
            op.kinds = [*op.kinds[:2], kinds.ANY, *op.kinds[3:]]
        return


def _trace(routine: Routine, arguments: list[Operand], opening: _Opening, depth: int) -> bool:
    """Adds the routine's first steps to `opening`. False unless a sleep comes next."""
    values: dict[Operand, Operand] = dict(zip(routine.parameters, arguments, strict=True))
    run = _first_run(routine)
    for each in run:
        operands = [values.get(x, _NULL) if type(x) is Local else x for x in each.operands]
        opening.reads_state |= any(type(x) is Global for x in operands)
        if type(each) is Call:
            if each.routine.generates and not _resumes(next(run, None), each):
                return False
            return depth < _DEEPEST_CALL and _trace(each.routine, operands, opening, depth + 1)
        if type(each) is Op and each.function in (race.doze, processes.sleep):
            opening.delay = operands[0]
            functions = [step.function for step in opening.steps if type(step) is Op]
            opening.is_direct = not depth and functions in ([], *([x] for x in _SURE_READS))
            return True
        if type(each.target) is Global or not (type(each) is Move or _has_no_effect(each)):
            return False
        if type(each) is Move:
            assert each.target is not None
            values[each.target] = operands[0]
            continue
        assert type(each) is Op
        opening.reads_state |= each.function not in _COMPUTING
        step = each.copy()
        step.operands, step.rescue = operands, None
        if each.target is not None:
            step.target = values[each.target] = Local()
        opening.steps.append(step)
    return False


def _first_run(routine: Routine) -> Iterator[Instruction]:
    """The instructions that a routine begins with, if none of them fails."""
    block, passed = routine.blocks[0], set()
    while block not in passed:
        passed.add(block)
        for each in block.instructions:
            if not (type(each) is Op and each.function in primitives.SCHEDULING):
                yield each
        if type(block.terminator) is Jump:
            block = block.terminator.targets[0]


def _resumes(step: Instruction | None, call: Call) -> bool:
    return type(step) is Next and step.operands[0] is call.target


def _has_no_effect(each: Instruction) -> bool:
    if type(each) is not Op:
        return False
    if each.function in (elements.subscript, sequences.size):  # a Python object runs its own code
        return not each.operand_kinds()[0] & kinds.OTHER
    return each.function in _COMPUTING or each.function in _READING


def _routine_for(opening: _Opening, arm: Routine, module: Module) -> Symbol:
    """One that gives the delay, or &null if a step fails."""
    computed, failed = Block(opening.steps), Block()
    computed.terminator = Return([opening.delay], [], arm.position)
    failed.terminator = Return([_NULL], [], arm.position)
    for step in opening.steps:
        step.fail = step.fail and failed
    key = f"{arm.key}:delay"
    blocks = [computed, failed] if any(step.fail for step in opening.steps) else [computed]
    module.routines[key] = Routine(
        key, arm.title, arm.role, arm.position, False, [*arm.parameters], blocks=blocks
    )
    return Symbol(key)
