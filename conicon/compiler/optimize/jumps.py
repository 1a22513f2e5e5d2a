"""Control-flow simplification: jump threading and block merging.

Threads jumps through empty blocks, joins blocks that always run together, drops the unreachable.

L0: a; jump L1              L0: a; b; jump L3
L1: jump L2          =>
L2: b; jump L3
"""

from conicon.compiler.ir.flow import predecessors, reverse_postorder
from conicon.compiler.ir.graph import Block, Constant, Jump, Routine, Switch


def simplify_jumps(routine: Routine) -> None:
    for block in routine.blocks:
        _decide_switch(block)
    destinations: dict[Block, Block] = {}
    for block in reversed(routine.blocks):
        block.redirect(lambda target: destinations.get(target) or _destination(target))
        _decide_switch(block)
        destinations[block] = _destination(block)
    routine.blocks = reverse_postorder(routine.blocks[0])
    sources = predecessors(routine.blocks)
    absorbed = set()
    for block in routine.blocks:
        while block not in absorbed and isinstance(block.terminator, Jump):
            following = block.terminator.targets[0]
            if len(sources[following]) > 1 or following is routine.blocks[0]:
                break
            block.instructions += following.instructions
            block.terminator = following.terminator
            absorbed.add(following)
    routine.blocks = [block for block in routine.blocks if block not in absorbed]


def _decide_switch(block: Block) -> None:
    switch = block.terminator
    if isinstance(switch, Switch):
        selector = switch.operands[0]
        if isinstance(selector, Constant):
            block.terminator = Jump([], [switch.targets[selector.value]], switch.position)
        elif len(set(switch.targets)) == 1:
            block.terminator = Jump([], switch.targets[:1], switch.position)


def _destination(block: Block) -> Block:
    passed = set()
    while not block.instructions and isinstance(block.terminator, Jump) and block not in passed:
        passed.add(block)
        block = block.terminator.targets[0]
    return block
