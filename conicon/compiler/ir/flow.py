"""Control-flow and data-flow analyses: block order, loop heads, liveness and interference."""

from collections import Counter
from collections.abc import Container, Iterator

from conicon.compiler.ir.graph import Block, Instruction, Local, Move, Operand, Release, Routine


def reverse_postorder(entry: Block) -> list[Block]:
    """The reachable blocks. A block's last successor follows it where it can."""
    order, seen = [], {entry}
    path = [(entry, entry.successors())]
    while path:
        for successor in path[-1][1]:
            if successor not in seen:
                seen.add(successor)
                path.append((successor, successor.successors()))
                break
        else:
            order.append(path.pop()[0])
    return order[::-1]


def loop_heads(blocks: list[Block]) -> list[Block]:
    """Blocks that cut every cycle of a graph whose blocks are in reverse postorder."""
    passed: set[Block] = set()
    heads: dict[Block, None] = {}
    for block in blocks:
        passed.add(block)
        heads |= {successor: None for successor in block.successors() if successor in passed}
    return [*heads]


def predecessors(blocks: list[Block]) -> dict[Block, list[Block]]:
    """The predecessors of each block. One is listed once for each of its edges."""
    sources: dict[Block, list[Block]] = {block: [] for block in blocks}
    for block in blocks:
        for successor in block.successors():
            sources[successor].append(block)
    return sources


def use_counts(routine: Routine) -> Counter[Operand]:
    return Counter(
        o for block in routine.blocks for each in block.contents() for o in each.operands
    )


class Liveness:
    """Sets of locals are bit masks. What a traceback shows is live wherever an error can occur."""

    def __init__(self, routine: Routine, removable: Container[Instruction] = ()) -> None:
        """A `removable` instruction uses nothing unless its own result is live."""
        self._removable = removable
        self.bits: dict[Local, int] = {}
        self.shown = self.mask([*routine.shown])
        self.live_in = dict.fromkeys(routine.blocks, 0)
        self._uses = {each: self._used_by(each) for each in routine.instructions()}
        sources = predecessors(routine.blocks)
        stale = set(routine.blocks)
        while stale:
            for block in reversed(routine.blocks):
                if block in stale:
                    stale.remove(block)
                    live = self._live_at_end(block)
                    for instruction in reversed(block.instructions):
                        live = self.before(instruction, live)
                    if live != self.live_in[block]:
                        self.live_in[block] = live
                        stale.update(sources[block])

    def bit(self, local: Local) -> int:
        bit = self.bits.get(local)
        if bit is None:
            bit = self.bits[local] = 1 << len(self.bits)
        return bit

    def mask(self, operands: list[Operand]) -> int:
        mask = 0
        for operand in operands:
            if type(operand) is Local:
                mask |= self.bit(operand)
        return mask

    def _used_by(self, instruction: Instruction) -> int:
        mask = self.mask(instruction.operands)
        return mask if isinstance(instruction, Move | Release) else mask | self.shown

    def _live_at_end(self, block: Block) -> int:
        live = self.mask(block.terminator.operands)
        for target in block.terminator.targets:
            live |= self.live_in[target]
        return live

    def before(self, instruction: Instruction, live: int) -> int:
        """What is live before an instruction, given what is live after it."""
        target = instruction.target
        if type(target) is Local:
            bit = self.bit(target)
            if live & bit:
                live ^= bit
            elif instruction in self._removable:
                return live
        if instruction.fail:
            live |= self.live_in[instruction.fail]
        if instruction.rescue:
            live |= self.live_in[instruction.rescue]
        return live | self._uses[instruction]

    def backwards(self, block: Block) -> Iterator[tuple[Instruction, int]]:
        """Each instruction, from the last, with what is live after it."""
        live = self._live_at_end(block)
        for instruction in reversed(block.instructions):
            yield instruction, live
            live = self.before(instruction, live)


class Interference:
    """Groups of locals that can share a slot, because no two hold different values at once."""

    def __init__(self, routine: Routine, liveness: Liveness) -> None:
        # The locals that are live where a member of the group is set.
        self._clashes: dict[Local, int] = {}
        self._members: dict[Local, int] = {}
        self._leaders: dict[Local, Local] = {}
        self._bit = liveness.bit
        at_entry = liveness.live_in[routine.blocks[0]] | liveness.mask([*routine.parameters])
        for local, bit in liveness.bits.items():
            self._clashes[local] = at_entry if at_entry & bit else 0
        for block in routine.blocks:
            for instruction, live in liveness.backwards(block):
                if type(target := instruction.target) is Local:
                    if type(instruction) is Move:
                        live &= ~liveness.mask(instruction.operands)
                    self._clashes[target] |= live

    def leader(self, local: Local) -> Local:
        while local in self._leaders:
            local = self._leaders[local]
        return local

    def join(self, leader: Local, other: Local) -> bool:
        """Merge the groups of two leaders, if they do not interfere."""
        ours = self._members.get(leader) or self._bit(leader)
        theirs = self._members.get(other) or self._bit(other)
        if self._clashes[leader] & theirs or self._clashes[other] & ours:
            return False
        self._leaders[other] = leader
        self._members[leader] = ours | theirs
        self._clashes[leader] |= self._clashes.pop(other)
        self._members.pop(other, None)
        return True
