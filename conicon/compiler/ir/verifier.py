"""Checks of a finished graph, for faults that nothing would report when the program runs.

Bad bytecode would crash Python, and a read without a claim would lose an item now and then.
"""

from collections.abc import Iterator

from conicon.compiler.ir.graph import (
    Call,
    Global,
    Instruction,
    Jump,
    Local,
    Module,
    Move,
    Next,
    Release,
    Return,
    Routine,
    Symbol,
    Terminator,
    Yield,
)
from conicon.compiler.ir.scheduling import ages_claim, is_claim, needs_claim
from conicon.runtime.program import RACES


class MalformedGraph(Exception):
    pass


def verify(module: Module) -> None:
    for routine in module.routines.values():
        for problem in _problems(routine, module):
            raise MalformedGraph(f"{routine.key}: {problem}")


def _problems(routine: Routine, module: Module) -> Iterator[str]:
    blocks = set(routine.blocks)
    named = {*routine.parameters, *routine.variables}
    for block in routine.blocks:
        if not blocks.issuperset(block.successors()):
            yield "an edge leaves the routine"
        if not _is_well_formed_end(block.terminator, routine):
            yield f"a malformed {type(block.terminator).__name__}"
        operands = [*block.terminator.operands]
        for instruction in block.instructions:
            operands += instruction.operands
            if not _is_well_formed(instruction, routine, module):
                yield f"a malformed instruction on line {instruction.position.line}"
        for operand in operands:
            if isinstance(operand, Local) and operand.name and operand not in named:
                yield f"{operand.name} is not a local of this routine"
            if isinstance(operand, Global | Symbol):
                if operand.key not in module.definitions and operand.key not in module.routines:
                    yield f"{operand.key} is not defined"
    for instruction in _unclaimed(routine) if RACES in module.features else ():
        yield f"no claim comes before the operation on line {instruction.position.line}"


def _unclaimed(routine: Routine) -> Iterator[Instruction]:
    """What needs a claim, and can be reached from a preemption point without passing one."""
    pending = [(routine.blocks[0], False)]
    seen = set(pending)
    for block, has_claim in pending:
        edges = []
        for each in block.instructions:
            if needs_claim(each) and not has_claim:
                yield each
            has_claim = is_claim(each) or (has_claim and not ages_claim(each))
            edges += [(target, has_claim) for target in (each.fail, each.rescue) if target]
        edges += [(target, has_claim) for target in block.terminator.targets]
        pending += [edge for edge in dict.fromkeys(edges) if edge not in seen]
        seen.update(edges)


def _is_well_formed(instruction: Instruction, routine: Routine, module: Module) -> bool:
    count = len(instruction.operands)
    if len(instruction.operand_kinds()) != count:
        return False
    match instruction:
        case Move():
            return count == 1 and instruction.target is not None and instruction.fail is None
        case Call(routine=callee):
            return callee.key in module.routines and count == len(callee.parameters)
        case Next():
            return count == 1 and instruction.fail is not None
        case Yield():
            return count == 1 and routine.generates
        case Release():
            return count == 0 and isinstance(instruction.target, Local)
    return True


def _is_well_formed_end(terminator: Terminator, routine: Routine) -> bool:
    shape = len(terminator.operands), len(terminator.targets)
    if isinstance(terminator, Return):
        return shape == (0 if routine.generates else 1, 0)
    return shape == (0, 1) if isinstance(terminator, Jump) else shape[0] == 1 and shape[1] > 1
