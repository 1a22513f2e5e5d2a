"""A guarded fast path, for a read with a timeout.

Lets `read ! sleep(t)` do without processes, whenever what it reads has already arrived.

                                              %1 = take_turn()
%0 = start_race(2, @read, @sleep, s)    =>    %2 = has_items(s, 1)
                                              %0 = start_timed_read(%1, %2, t, 2, @read, @sleep, s)

If only the first result is taken, the other arms may be anything, because they would never start.
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import (
    Constant,
    Function,
    Instruction,
    Local,
    Module,
    Move,
    Next,
    Op,
    Operand,
    Release,
    Routine,
    Symbol,
    Yield,
)
from conicon.runtime.kernel import processes, race
from conicon.runtime.streams import backtracking, timeouts
from conicon.stdlib import stream_scanning, stream_steps, streams

# How to ask whether each kind of read would have to wait.
_READS: dict[Function, Function] = {
    stream_scanning.advance: timeouts.has_items,
    stream_scanning.probe: timeouts.has_items,
    stream_steps.advance_one: timeouts.has_items,
    stream_steps.probe_one: timeouts.has_items,
    streams.read: timeouts.has_line,
    processes.take_result: timeouts.has_result,
}
_FINDING_A_STREAM = primitives.or_default, processes.yield_of
_AROUND_A_READ = {
    *_FINDING_A_STREAM,
    primitives.scanned_stream,
    primitives.yield_if_outranked,
    primitives.claim,
    primitives.set_cell,
    primitives.cell_value,
    backtracking.mark_in_race,
    backtracking.rewind,
}
_SLEEPING = [race.doze, Yield, race.end_doze, primitives.yield_if_outranked, Yield]


def shorten_timed_reads(module: Module) -> None:
    for routine in module.routines.values():
        for block in routine.blocks if routine.applies(race.start_race) else ():
            steps = block.instructions
            for index in reversed(range(len(steps))):
                if _action(steps[index]) is race.start_race:
                    steps[index : index + 1] = _timed(steps[index], steps[index + 1 :], module)


def _action(instruction: Instruction) -> object:
    return instruction.function if isinstance(instruction, Op) else type(instruction)


def _timed(op: Instruction, following: list[Instruction], module: Module) -> list[Instruction]:
    count = _constant(op.operands[0])
    assert isinstance(count, int)
    arms = [module.routines[e.key] for e in op.operands[1 : count + 1] if isinstance(e, Symbol)]
    shared = op.operands[count + 1 :]
    question = _sole_read(arms[0], shared)
    delay: Operand | None = Constant(0)
    if not _takes_one_result(following, op.target):
        delay = _sole_sleep(arms[1], shared) if count == 2 else None
    if question is None or delay is None:
        return [op]
    has_turn, has_arrived, at = Local(), Local(), op.position
    operands = [has_turn, has_arrived, delay, *op.operands]
    return [
        Op(has_turn, [], at, function=timeouts.take_turn),
        Op(has_arrived, question[1], at, function=question[0]),
        Op(op.target, operands, at, rescue=op.rescue, function=timeouts.start_timed_read),
    ]


def _takes_one_result(following: list[Instruction], results: Operand | None) -> bool:
    """Whether the race is dropped before the parent can fail or let another process run."""
    match [each for each in following if _action(each) not in (Move, primitives.set_cell)]:
        case [Next(operands=[taken]), Release(target=dropped), *_]:
            return taken is results and dropped is results
    return False


def _constant(operand: Operand) -> object:
    return operand.value if isinstance(operand, Constant) else ...


def _sole_sleep(arm: Routine, shared: list[Operand]) -> Operand | None:
    """The time, if the arm does nothing but sleep."""
    instructions = [*arm.instructions()]
    if [*map(_action, instructions)] != _SLEEPING or _constant(
        instructions[-1].operands[0]
    ) is not None:
        return None
    return _in_parent(instructions[0].operands[0], arm, shared)


def _sole_read(arm: Routine, shared: list[Operand]) -> tuple[Function, list[Operand]] | None:
    """The question to ask, and its operands, if the arm does nothing but one read."""
    main = [
        each
        for each in arm.instructions()
        if _action(each) not in _AROUND_A_READ and not isinstance(each, Release)
    ]
    match main:
        case [Op() as read, Yield()] if read.function in _READS:
            pass
        case _:
            return None
    source, count = read.operands[0], 1
    if len(read.operands) > 1:
        position, source, start = read.operands
        end = _constant(position)
        if type(end) is not int or end < 2 or _constant(start) is not None:
            return None
        count = end - 1
    stream = _in_parent(source, arm, shared)
    return None if stream is None else (_READS[read.function], [stream, Constant(count)])


def _in_parent(operand: Operand, arm: Routine, shared: list[Operand]) -> Operand | None:
    """The parent's name for an operand: &null for &subject, and a process for its yield."""
    if type(operand) is not Local:
        return operand
    sources = [each for each in arm.instructions() if each.target is operand]
    if not sources:
        return shared[arm.parameters.index(operand)] if operand in arm.parameters else None
    if len(sources) == 1 and _action(sources[0]) is primitives.scanned_stream:
        return Constant(None)
    if len(sources) == 1 and _action(sources[0]) in _FINDING_A_STREAM:
        return _in_parent(sources[0].operands[0], arm, shared)
    return None
