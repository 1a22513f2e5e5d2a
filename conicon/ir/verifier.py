"""Checks that the emitter relies on. Bad bytecode would crash Python, not raise an error."""

from collections.abc import Iterator

from conicon.ir.graph import (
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
