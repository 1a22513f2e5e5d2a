"""Control-flow simplification: jump threading and block merging.

Threads jumps through empty blocks, joins blocks that always run together, drops the unreachable.

L0: a; jump L1              L0: a; b; jump L3
L1: jump L2          =>
L2: b; jump L3
"""

from conicon.compiler.ir.flow import depth_first
from conicon.compiler.ir.graph import Block, Constant, Jump, Routine, Switch


class _Successors(dict[Block, list[Block]]):
    """A pass may have added blocks to the graph that are not yet in the routine's list."""

    def __missing__(self, block: Block) -> list[Block]:
        return block.successors()


def simplify_jumps(routine: Routine) -> None:
    for block in routine.blocks:
        if type(block.terminator) is Switch:
            _decide_switch(block)
    # From the last, so that a chain of empty blocks is followed only once.
    successors = _Successors({block: _thread_exits(block) for block in reversed(routine.blocks)})
    blocks, ways_in = depth_first(routine.blocks[0], successors.__getitem__)
    absorbed = set()
    routine.blocks = []
    for block in blocks:
        if block not in absorbed:
            routine.blocks.append(block)
            while type(block.terminator) is Jump:
                following = block.terminator.targets[0]
                if ways_in[following] > 1:
                    break
                block.instructions += following.instructions
                block.terminator = following.terminator
                absorbed.add(following)


def _thread_exits(block: Block) -> list[Block]:
    """Gives the block's new successors."""
    exits = []
    for each in block.instructions:
        if each.fail:
            if not each.fail.instructions:
                each.fail = _destination(each.fail)
            exits.append(each.fail)
        if each.rescue:
            if not each.rescue.instructions:
                each.rescue = _destination(each.rescue)
            exits.append(each.rescue)
    end = block.terminator
    if type(end) is Switch:
        end.targets = [*map(_destination, end.targets)]
        _decide_switch(block)
    elif end.targets and not end.targets[0].instructions:
        end.targets = [_destination(end.targets[0])]
    return exits + block.terminator.targets


def _decide_switch(block: Block) -> None:
    switch = block.terminator
    selector = switch.operands[0]
    if isinstance(selector, Constant):
        block.terminator = Jump([], [switch.targets[selector.value]], switch.position)
    elif len(set(switch.targets)) == 1:
        block.terminator = Jump([], switch.targets[:1], switch.position)


def _destination(block: Block) -> Block:
    passed = set()
    while not block.instructions and type(block.terminator) is Jump and block not in passed:
        passed.add(block)
        block = block.terminator.targets[0]
    return block
