"""Copy propagation and redundant load elimination, by available copies.

Uses a value where it already is, instead of a copy of it or a second read of &subject or &pos.

%0 = line                         %0 = line
%1 = size(%0)               =>    %1 = size(line)

set_scan_position(%2)             set_scan_position(%2)
%3 = scan_position()        =>    %3 = %2
"""

from collections import defaultdict
from collections.abc import Iterator

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Function,
    Instruction,
    Local,
    Move,
    Op,
    Operand,
    Release,
    Routine,
)
from conicon.runtime import scanning
from conicon.runtime.declare import SCANS
from conicon.runtime.operators import arithmetic, elements, selection, sequences
from conicon.runtime.values import runs
from conicon.stdlib import stream_steps

# Each part of the scanning environment is identified by the function that reads it.
_SETTERS: dict[Function, Function] = {
    primitives.set_scanned_string: primitives.scanned_string,
    primitives.set_scan_position: primitives.scan_position,
    primitives.set_scanned_stream: primitives.scanned_stream,
}
_NEVER_SCAN = {
    each.__name__
    for each in (
        arithmetic,
        elements,
        primitives,
        scanning,
        runs,
        selection,
        sequences,
        stream_steps,
    )
}

# An equality: a temporary, or a part of the scanning environment, equals a local or a constant.
Copy = Operand | Function
Equality = tuple[Copy, Operand]


def propagate_copies(routine: Routine) -> None:
    if _propagate(routine):
        _propagate(routine)  # through the moves that have replaced reads


def _propagate(routine: Routine) -> bool:
    equalities, has_replaced = _Equalities(routine), False
    for block, holding in equalities.at_entries().items():
        for index, each in enumerate(block.instructions):
            # `%0 = concatenate(%0, x)` must stay so, for CPython to append in place.
            each.operands = [
                operand
                if operand is each.target
                else equalities.original(operand, holding) or operand
                for operand in each.operands
            ]
            if isinstance(each, Op) and each.function in _SETTERS.values():
                if original := equalities.original(each.function, holding):
                    block.instructions[index] = Move(each.target, [original], each.position)
                    has_replaced = True
            holding = equalities.after(each, holding)
        end = block.terminator
        end.operands = [equalities.original(each, holding) or each for each in end.operands]
    return has_replaced


class _Equalities:
    """A set of equalities is a bit mask."""

    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        self._bits: dict[Equality, int] = {}
        self._by_bit: dict[int, Equality] = {}
        self._with_copy: dict[Copy, int] = defaultdict(int)
        mentioning: dict[Copy | None, int] = defaultdict(int)
        self._made: dict[Instruction, int] = {}
        for instruction in routine.instructions():
            if equality := _equality(instruction):
                bit = self._made[instruction] = self._bits.setdefault(
                    equality, 1 << len(self._bits)
                )
                self._by_bit[bit] = equality
                self._with_copy[equality[0]] |= bit
                for side in equality:
                    mentioning[side] |= bit
        self._undone: dict[Instruction, int] = defaultdict(int)
        for instruction in routine.instructions():
            for changed in _changed_by(instruction):
                self._undone[instruction] |= mentioning[changed]

    def after(self, instruction: Instruction, holding: int) -> int:
        return holding & ~self._undone[instruction] | self._made.get(instruction, 0)

    def original(self, copy: Copy, holding: int) -> Operand | None:
        found = None
        while bits := holding & self._with_copy.get(copy, 0):
            holding ^= (bit := bits & -bits)
            copy = found = self._by_bit[bit][1]
        return found

    def at_entries(self) -> dict[Block, int]:
        entries = {self._routine.blocks[0]: 0}
        stale = set(entries)

        def arrive(block: Block | None, holding: int) -> None:
            if block and entries.get(block) != (common := entries.get(block, -1) & holding):
                entries[block] = common
                stale.add(block)

        while stale:
            for block in self._routine.blocks:
                if block in stale:
                    stale.remove(block)
                    holding = entries[block]
                    for instruction in block.instructions:
                        arrive(instruction.fail, holding & ~self._undone[instruction])
                        arrive(instruction.rescue, holding & ~self._undone[instruction])
                        holding = self.after(instruction, holding)
                    for target in block.terminator.targets:
                        arrive(target, holding)
        return entries


def _equality(instruction: Instruction) -> Equality | None:
    target, source = instruction.target, next(iter(instruction.operands), None)
    if isinstance(instruction, Op):
        if instruction.function in _SETTERS and type(source) is Local:
            return _SETTERS[instruction.function], source
        if instruction.function in _SETTERS.values() and type(target) is Local:
            return instruction.function, target
    elif (
        type(instruction) is Move and type(target) is Local and not target.name and not target.held
    ):
        if type(source) is Constant or (
            type(source) is Local and not source.held and source is not target
        ):
            return target, source
    return None


def _changed_by(instruction: Instruction) -> Iterator[Copy | None]:
    yield instruction.target
    if isinstance(instruction, Op):
        if instruction.function in _SETTERS:
            yield _SETTERS[instruction.function]
            return
        if instruction.builtin and not instruction.builtin.effects & SCANS:
            return
        if (
            instruction.function.__module__ in _NEVER_SCAN
            and instruction.function is not elements.assign
        ):
            return
    if not isinstance(instruction, Move | Release):
        yield from _SETTERS.values()
