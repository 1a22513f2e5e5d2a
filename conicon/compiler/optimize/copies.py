"""Copy propagation and redundant load elimination, by available copies.

Uses a value where it already is, instead of a copy of it or a second read of &subject or &pos.

%0 = line                         %0 = line
%1 = size(%0)               =>    %1 = size(line)

set_scan_position(%2)             set_scan_position(%2)
%3 = scan_position()        =>    %3 = %2
"""

from collections import defaultdict
from functools import reduce
from operator import or_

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
_GETTERS = frozenset(_SETTERS.values())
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
    if not equalities.made:
        return False
    made, undone = equalities.made, equalities.undone
    for block, holding in equalities.at_entries().items():
        for index, each in enumerate(block.instructions):
            if holding:
                # `%0 = concatenate(%0, x)` must stay so, for CPython to append in place.
                each.operands = equalities.originals(each.operands, holding, each.target)
                if type(each) is Op and each.function in _GETTERS:
                    if original := equalities.original(each.function, holding):
                        block.instructions[index] = Move(each.target, [original], each.position)
                        has_replaced = True
            if each in undone:
                holding = holding & ~undone[each] | made.get(each, 0)
        end = block.terminator
        if holding and end.operands:
            end.operands = equalities.originals(end.operands, holding, None)
    return has_replaced


class _Equalities:
    """A set of equalities is a bit mask. An instruction that makes one is in `undone` too."""

    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        self._sources: list[Operand] = []  # by the number of each equality's bit
        self._with_copy: dict[Copy, int] = defaultdict(int)
        self.made: dict[Instruction, int] = {}
        self.undone: dict[Instruction, int] = {}
        bits: dict[Equality, int] = {}
        mentioning: dict[Copy | None, int] = defaultdict(int)
        for each in routine.instructions():
            if equality := _equality(each):
                if equality not in bits:
                    bit = bits[equality] = 1 << len(bits)
                    self._sources.append(equality[1])
                    self._with_copy[equality[0]] |= bit
                    for side in equality:
                        mentioning[side] |= bit
                self.made[each] = bits[equality]
        scanning_state = reduce(or_, [mentioning[getter] for getter in _GETTERS])
        for each in routine.instructions() if bits else ():
            undone = mentioning.get(each.target, 0) if type(each.target) is Local else 0
            if scanning_state:
                if type(each) is Op and each.function in _SETTERS:
                    undone |= mentioning[_SETTERS[each.function]]
                elif _may_scan(each):
                    undone |= scanning_state
            if undone:
                self.undone[each] = undone

    def original(self, copy: Copy, holding: int) -> Operand | None:
        found = None
        while bits := holding & self._with_copy.get(copy, 0):
            holding ^= (bit := bits & -bits)
            copy = found = self._sources[bit.bit_length() - 1]
        return found

    def originals(self, operands: list[Operand], holding: int, kept: object) -> list[Operand]:
        return [
            self.original(each, holding) or each
            if type(each) is Local and each in self._with_copy and each is not kept
            else each
            for each in operands
        ]

    def at_entries(self) -> dict[Block, int]:
        entries = {self._routine.blocks[0]: 0}
        stale = set(entries)
        made, undone = self.made, self.undone

        def arrive(block: Block, holding: int) -> None:
            known = entries.get(block)
            if known is None or known & holding != known:
                entries[block] = holding if known is None else known & holding
                stale.add(block)

        while stale:
            for block in self._routine.blocks:
                if block in stale:
                    stale.remove(block)
                    holding = entries[block]
                    for each in block.instructions:
                        if each in undone:
                            holding &= ~undone[each]
                        if each.fail:
                            arrive(each.fail, holding)
                        if each.rescue:
                            arrive(each.rescue, holding)
                        if each in made:
                            holding |= made[each]
                    for target in block.terminator.targets:
                        arrive(target, holding)
        return entries


def _equality(instruction: Instruction) -> Equality | None:
    target = instruction.target
    if type(instruction) is Op:
        if instruction.function in _SETTERS and type(instruction.operands[0]) in (Local, Constant):
            return _SETTERS[instruction.function], instruction.operands[0]
        if instruction.function in _GETTERS and type(target) is Local:
            return instruction.function, target
    elif type(instruction) is Move and type(target) is Local and not (target.name or target.held):
        source = instruction.operands[0]
        if type(source) is Constant or (
            type(source) is Local and not source.held and source is not target
        ):
            return target, source
    return None


def _may_scan(instruction: Instruction) -> bool:
    if not isinstance(instruction, Op):
        return not isinstance(instruction, Move | Release)
    if instruction.builtin and not instruction.builtin.effects & SCANS:
        return False
    function = instruction.function
    return function.__module__ not in _NEVER_SCAN or function is elements.assign
