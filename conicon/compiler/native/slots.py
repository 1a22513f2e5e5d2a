"""Where each local lives in a native frame, and when it owns a reference.

Invariants:
- A slot holds either an immediate value or a reference of its own. So an error, the collector or
  a dropped generator can deal with any frame without knowing where it has stopped.
- A *pinned* local, which is a named or a held one, keeps its value until that is replaced or the
  routine ends, as in bytecode. The pinned slots come first, beginning with the parameters.
- Any other local is dropped as soon as it is dead, so assigning to it is then a plain store.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import (
    Constant,
    Instruction,
    Local,
    Move,
    Op,
    Release,
    Routine,
)
from conicon.compiler.native.linkage import literal_for
from conicon.compiler.native.versions import version_of


class Slots:
    """Sets of locals are the bit masks of `liveness`."""

    def __init__(self, routine: Routine) -> None:
        self.liveness = liveness = Liveness(routine)
        liveness.mask([*routine.parameters])
        self._locals = [*liveness.bits]
        others = [each for each in self._locals if each.name or each.held]
        self.pinned = dict.fromkeys([*routine.parameters, *others])
        self.uncounted = _always_immediate(routine, self._locals)
        shared = [each for each in self._locals if each not in self.pinned]
        self._shared = liveness.mask([*shared])
        self.transient = liveness.mask([each for each in shared if each not in self.uncounted])
        self.index = {local: index for index, local in enumerate(self.pinned)}
        self.count = len(self.index)
        self._share_slots(self._live_ranges(routine))

    def members(self, mask: int) -> Iterator[Local]:
        while mask:
            highest = mask.bit_length() - 1
            yield self._locals[highest]
            mask ^= 1 << highest

    def _live_ranges(self, routine: Routine) -> dict[Local, list[int]]:
        """The first and the last point, in the order of the code, at which each may be live."""
        ranges: dict[Local, list[int]] = {}
        live_in, point = self.liveness.live_in, 0

        def touch(operands: list[Local]) -> None:
            for local in operands:
                ranges.setdefault(local, [point, point])[1] = point

        for block in routine.blocks:
            touch([*self.members(live_in[block] & self._shared)])
            for each in block.contents():
                point += 1
                mentioned = [*each.operands, getattr(each, "target", None)]
                touch([o for o in mentioned if type(o) is Local and o not in self.pinned])
            leaving = 0
            for successor in block.successors():
                leaving |= live_in[successor]
            touch([*self.members(leaving & self._shared)])
            point += 1
        return ranges

    def _share_slots(self, ranges: dict[Local, list[int]]) -> None:
        """Linear scan: the ranges are in the order of their starts."""
        in_use: list[tuple[int, int]] = []  # the end of each range, and its slot
        for local, (start, end) in ranges.items():
            if in_use and in_use[0][0] < start:
                self.index[local] = heappop(in_use)[1]
            else:
                self.index[local] = self.count
                self.count += 1
            heappush(in_use, (end, self.index[local]))


def _always_immediate(routine: Routine, every_local: list[Local]) -> set[Local]:
    """The locals that never hold an object, such as positions, sizes and gates."""
    counted = [*routine.parameters]
    copies: dict[Local, list[Local]] = defaultdict(list)
    for each in routine.instructions():
        if type(each.target) is Local:
            if type(each) is Move and type(each.operands[0]) is Local:
                copies[each.operands[0]].append(each.target)
            elif not gives_immediate(each):
                counted.append(each.target)
    for local in counted:
        counted += copies.pop(local, ())
    return {*every_local} - {*counted}


def gives_immediate(instruction: Instruction) -> bool:
    if isinstance(instruction, Op):
        version = version_of(instruction.function, len(instruction.operands))
        return version is not None and version.gives_small
    if isinstance(instruction, Move):
        source = instruction.operands[0]
        return isinstance(source, Constant) and literal_for(source.value) is not None
    return isinstance(instruction, Release)
