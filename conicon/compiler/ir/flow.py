"""Control-flow and data-flow analyses: block order, loop heads, liveness and interference."""

from collections.abc import Callable, Container

from conicon.compiler.ir.graph import Block, Instruction, Local, Move, Operand, Release, Routine


def reverse_postorder(entry: Block) -> list[Block]:
    """The reachable blocks. A block's last successor follows it where it can."""
    return depth_first(entry)[0]


def depth_first(
    entry: Block, successors: Callable[[Block], list[Block]] = Block.successors
) -> tuple[list[Block], dict[Block, int]]:
    """The reachable blocks in reverse postorder, and the number of ways into each."""
    order, ways_in = [], {entry: 1}
    path = [(entry, iter(successors(entry)))]
    while path:
        for successor in path[-1][1]:
            if successor not in ways_in:
                ways_in[successor] = 1
                path.append((successor, iter(successors(successor))))
                break
            ways_in[successor] += 1
        else:
            order.append(path.pop()[0])
    return order[::-1], ways_in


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


def live_at_entries(routine: Routine, bits: dict[object, int]) -> dict[Block, int]:
    """Which of a few temporaries are live as each block begins, for less than `Liveness` costs."""
    live_in = {}
    sources: dict[Block, list[tuple[Block, int]]] = {block: [] for block in routine.blocks}
    for block in routine.blocks:
        used, unset = 0, -1
        for each in block.instructions:
            for operand in each.operands:
                if operand in bits:
                    used |= bits[operand] & unset
            if each.fail:
                sources[each.fail].append((block, unset))
            if each.rescue:
                sources[each.rescue].append((block, unset))
            if each.target in bits:
                unset &= ~bits[each.target]
        for operand in block.terminator.operands:
            used |= bits.get(operand, 0) & unset
        for target in block.terminator.targets:
            sources[target].append((block, unset))
        live_in[block] = used
    stale = {block for block, live in live_in.items() if live}
    while stale:
        for block in filter(stale.__contains__, reversed(routine.blocks)):
            stale.remove(block)
            for source, unset in sources[block]:
                if more := live_in[block] & unset & ~live_in[source]:
                    live_in[source] |= more
                    stale.add(source)
    return live_in


# An instruction, the bit of what it sets, the mask of what it uses, and whether it is removable.
_Transfer = tuple[Instruction, int, int, bool]


class Liveness:
    """Sets of locals are bit masks. What a traceback shows is live wherever an error can occur."""

    def __init__(self, routine: Routine, removable: Container[Instruction] = ()) -> None:
        """A `removable` instruction uses nothing unless its own result is live."""
        self.bits: dict[Local, int] = {}
        self.shown = self.mask([*routine.shown])
        self.live_in = dict.fromkeys(routine.blocks, 0)
        self._transfers: dict[Block, list[_Transfer]] = {}
        self._at_end: dict[Block, int] = {}  # what each terminator uses
        self._sources: dict[Block, list[Block]] = {block: [] for block in routine.blocks}
        for block in routine.blocks:
            self._read(block, removable)
        self._after: dict[Block, list[tuple[Instruction, int]]] = {}
        self._solve(routine.blocks[::-1])

    def bit(self, local: Local) -> int:
        bit = self.bits.get(local)
        if bit is None:
            bit = self.bits[local] = 1 << len(self.bits)
        return bit

    def mask(self, operands: list[Operand]) -> int:
        mask = 0
        for operand in operands:
            if type(operand) is Local:
                mask |= self.bits.get(operand) or self.bit(operand)
        return mask

    def backwards(self, block: Block) -> list[tuple[Instruction, int]]:
        """Each instruction that the block had, from the last, with what is live after it."""
        return self._after[block]

    def _read(self, block: Block, removable: Container[Instruction]) -> None:
        bits, sources, transfers = self.bits, self._sources, []
        for each in block.instructions:
            used = 0 if type(each) is Move or type(each) is Release else self.shown
            for operand in each.operands:
                if type(operand) is Local:
                    used |= bits.get(operand) or self.bit(operand)
            if type(target := each.target) is Local:
                defined = bits.get(target) or bits.setdefault(target, 1 << len(bits))
                transfers.append((each, defined, used, each in removable))
            else:
                transfers.append((each, 0, used, False))
            if each.fail:
                sources[each.fail].append(block)
            if each.rescue:
                sources[each.rescue].append(block)
        transfers.reverse()
        self._transfers[block], end = transfers, block.terminator
        self._at_end[block] = self.mask(end.operands) if end.operands else 0
        for successor in end.targets:
            sources[successor].append(block)

    def _solve(self, blocks: list[Block]) -> None:
        live_in, stale = self.live_in, set(blocks)
        while stale:
            for block in filter(stale.__contains__, blocks):
                stale.remove(block)
                after = self._after[block] = []
                live = self._at_end[block]
                for target in block.terminator.targets:
                    live |= live_in[target]
                for instruction, defined, used, is_removable in self._transfers[block]:
                    after.append((instruction, live))
                    if live & defined:
                        live ^= defined
                    elif is_removable:
                        continue
                    if instruction.fail:
                        live |= live_in[instruction.fail]
                    if instruction.rescue:
                        live |= live_in[instruction.rescue]
                    live |= used
                if live != live_in[block]:
                    live_in[block] = live
                    stale.update(self._sources[block])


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
        leaders = self._leaders
        while local in leaders:
            # Skipping a link on the way keeps long chains of merges short.
            leaders[local] = leaders.get(leaders[local], leaders[local])
            local = leaders[local]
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
