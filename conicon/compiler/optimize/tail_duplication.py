"""Tail duplication, which removes the switch that picks the branch to resume.

Each branch gets its own copy of the code between setting the selector and switching on it, if
that code is short.

L0: %0 = a;  %s = 0;  jump L2               L0: %0 = a;  yield %0;  jump L1
L1: %0 = b;  %s = 1;  jump L2         =>    L1: %0 = b;  yield %0;  jump L3
L2: yield %0;  switch %s L1 L3
"""

from collections import defaultdict

from conicon.compiler.ir.flow import live_at_entries
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Instruction,
    Jump,
    Local,
    Move,
    Operand,
    Routine,
    Switch,
    Terminator,
)
from conicon.compiler.optimize.jumps import simplify_jumps

_MOST_ADDED = 40  # instructions, for one selector


def duplicate_tails(routine: Routine) -> None:
    tested = [b.terminator.operands[0] for b in routine.blocks if type(b.terminator) is Switch]
    selectors = [each for each in dict.fromkeys(tested) if type(each) is Local]
    if selectors:
        duplicator = _Duplicator(routine, selectors)
        for selector in selectors:
            duplicator.duplicate(selector)
        routine.blocks += duplicator.originals
        simplify_jumps(routine)


class _Duplicator:
    def __init__(self, routine: Routine, selectors: list[Local]) -> None:
        self._bits: dict[object, int] = {each: 1 << n for n, each in enumerate(selectors)}
        self._live_in = live_at_entries(routine, self._bits)
        self.originals: dict[Block, Block] = {}  # of each copy
        self._setters: dict[Operand | None, dict[Block, None]] = defaultdict(dict)
        for block in routine.blocks:
            self._note_setters(block)

    def _note_setters(self, block: Block) -> None:
        for instruction in block.instructions:
            if instruction.target in self._bits:
                self._setters[instruction.target][block] = None

    def _is_live(self, selector: Local, block: Block) -> bool:
        return bool(self._live_in[self.originals.get(block, block)] & self._bits[selector])

    def duplicate(self, selector: Local) -> None:
        starts = [block for block in self._setters[selector] if not self._is_live(selector, block)]
        wanted = self._plan(selector, starts)
        if wanted is None:
            return
        copies = {key: Block([each.copy() for each in key[0].instructions]) for key in wanted}
        for (block, _), copy in copies.items():
            copy.terminator = block.terminator  # until it is rewired
            self.originals[copy] = self.originals.get(block, block)
            self._note_setters(copy)
        rewired = [(block, -1) for block in starts] + [
            (copy, key[1]) for key, copy in copies.items()
        ]
        for block, value in rewired:
            for instruction in block.instructions:
                instruction.fail = instruction.fail and copies.get(
                    (instruction.fail, value), instruction.fail
                )
                instruction.rescue = instruction.rescue and copies.get(
                    (instruction.rescue, value), instruction.rescue
                )
                value = _value_after(instruction, selector, value)
            end = block.terminator
            targets = [
                copies.get((target, value), target) for target in _taken(end, selector, value)
            ]
            block.terminator = (
                end.going_to(targets) if len(targets) != 1 else Jump([], targets, end.position)
            )

    def _plan(self, selector: Local, starts: list[Block]) -> list[tuple[Block, int]] | None:
        """Each block where the selector is live, with each value that it can have there."""
        pending = [(block, -1) for block in starts]
        seen: set[tuple[Block, int]] = set()
        counted: set[Block] = set()
        added = 0
        for block, value in pending:
            edges = []
            for instruction in block.instructions:
                edges += [(way, value) for way in (instruction.fail, instruction.rescue) if way]
                value = _value_after(instruction, selector, value)
            edges += [(target, value) for target in _taken(block.terminator, selector, value)]
            for edge in edges:
                if edge not in seen and edge[1] >= 0 and self._is_live(selector, edge[0]):
                    added += len(edge[0].instructions) + 1 if edge[0] in counted else 0
                    counted.add(edge[0])
                    seen.add(edge)
                    pending.append(edge)
            if added > _MOST_ADDED or len(counted) > _MOST_ADDED:
                return None
        return pending[len(starts) :]


def _value_after(instruction: Instruction, selector: Local, value: int) -> int:
    """The selector's value after an instruction, or -1 if it is not known."""
    if instruction.target is not selector:
        return value
    source = instruction.operands[0] if isinstance(instruction, Move) else None
    return source.value if isinstance(source, Constant) else -1


def _taken(end: Terminator, selector: Local, value: int) -> list[Block]:
    is_decided = isinstance(end, Switch) and end.operands[0] is selector and value >= 0
    return [end.targets[value]] if is_decided else end.targets
