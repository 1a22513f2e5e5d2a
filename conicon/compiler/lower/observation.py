"""Instrumentation: inserts the calls that report events, for `--trace` and `--profile`."""

from collections.abc import Iterator

from conicon.compiler.diagnostics import Position
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Function,
    Instruction,
    Jump,
    Module,
    Op,
    Operand,
    Return,
    Routine,
    Yield,
)
from conicon.runtime.kernel import processes
from conicon.runtime.reporting import events
from conicon.runtime.values.base import FAIL


def add_observation(module: Module, wanted: tuple[str, ...]) -> None:
    for routine in module.routines.values():
        if events.CALLS in wanted and routine.role == "procedure":
            _report_calls(routine)
        for block in routine.blocks if events.STREAMS in wanted else ():
            block.instructions = [new for old in block.instructions for new in _with_report(old)]


def _report(position: Position, function: Function, *operands: Operand) -> Op:
    return Op(None, [*operands], position, function=function)


def _report_calls(routine: Routine) -> None:
    for block in routine.blocks:
        block.instructions = [*_with_calls_reported(block)]
    # A block of its own, since the first may be the head of a loop.
    entry = Block([_report(routine.position, events.entered, Constant(0))])
    entry.terminator = Jump([], [routine.blocks[0]], routine.position)
    routine.blocks.insert(0, entry)


def _with_calls_reported(block: Block) -> Iterator[Instruction]:
    end = block.terminator
    for each in block.instructions:
        # A generator returns by suspending for the last time.
        is_last = isinstance(end, Return) and each is block.instructions[-1]
        if isinstance(each, Yield):
            verb = Constant("return" if is_last else "suspend")
            yield _report(each.position, events.left, verb, *each.operands)
        yield each
        if isinstance(each, Yield):
            if is_last:
                return
            yield _report(each.position, events.entered, Constant(1))
    if isinstance(end, Return):
        results = [each for each in end.operands if getattr(each, "value", None) is not FAIL]
        yield _report(
            end.position, events.left, Constant("return" if results else "fail"), *results
        )


def _with_report(op: Instruction) -> Iterator[Instruction]:
    yield op
    if isinstance(op, Op) and op.target is not None:
        if op.builtin and op.builtin.undo == "focus":
            yield _report(op.position, events.advanced, op.operands[1], op.target)
        elif op.function is processes.take_result:
            yield _report(op.position, events.advanced, op.operands[0], op.target)
