"""Early release of temporaries that may hold a connection, so that dropping one closes it.

A temporary otherwise keeps its value until it is set again. In a server, that is when the next
caller comes. Programs that make no connections are left alone.

%1 = next %0              %1 = next %0
call serve(%1)      =>    call serve(%1);  release %1
"""

from collections import defaultdict

from conicon.compiler.diagnostics import Position
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import Block, Instruction, Local, Module, Op, Release, Routine
from conicon.stdlib import commands, sockets


def release_stale_connections(module: Module) -> None:
    """This comes after optimisation, which changes the temporaries."""
    routines = module.routines.values()
    if any(routine.applies(sockets.connect, sockets.listen) for routine in routines):
        for routine in routines:
            if temporaries := _possible_holders(routine):
                _release_when_dead(routine, temporaries)


def _possible_holders(routine: Routine) -> list[Local]:
    used_as: dict[Local, int] = defaultdict(int)
    for each in routine.instructions():
        for operand, kind in zip(each.operands, each.operand_kinds(), strict=True):
            if type(operand) is Local:
                used_as[operand] |= kind
    holders: dict[Local, None] = {}
    for each in routine.instructions():
        target = each.target
        if type(target) is Local and not (target.name or target.held or _is_spawn(each)):
            if used_as.get(target, kinds.ANY) & kinds.STREAM:
                holders[target] = None
    return [*holders]


def _is_spawn(each: Instruction) -> bool:
    """Closing a command would hang up on it, perhaps before it has read what it was sent."""
    return type(each) is Op and each.function is commands.spawn


def _release_when_dead(routine: Routine, temporaries: list[Local]) -> None:
    """A temporary dies at its last use, or on an edge to a block from which it has no use."""
    liveness = Liveness(routine)
    by_bit = {liveness.bit(each): each for each in temporaries}
    holders = sum(by_bit)

    def releases(mask: int, position: Position) -> list[Instruction]:
        found: list[Instruction] = []
        mask &= holders
        while mask:
            found.append(Release(by_bit[mask & -mask], [], position))
            mask &= mask - 1
        return found

    arriving: dict[Block, int] = defaultdict(int)  # what may be set on entry to each block
    for block in routine.blocks:
        live = liveness.live_in[block]
        instructions = []
        for each, live_after in reversed(liveness.backwards(block)):
            for exit in filter(None, (each.fail, each.rescue)):
                arriving[exit] |= live
            if type(each.target) is Local and type(each) is not Release:
                live |= liveness.bit(each.target)
            instructions += [each, *releases(live & ~live_after, each.position)]
            live = live_after
        block.instructions = instructions
        for target in block.terminator.targets:
            arriving[target] |= live
    for block, mask in arriving.items():
        dead = mask & ~liveness.live_in[block]
        block.instructions[:0] = releases(dead, block.contents()[0].position)
