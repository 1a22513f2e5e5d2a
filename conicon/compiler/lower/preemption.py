"""Inserts safepoints, where another process or the collector may take over, and claims.

`conicon.runtime.kernel.claims` explains claims.
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import HAS_DEADLINES, IN_REAL_TIME
from conicon.compiler.ir.flow import loop_heads
from conicon.compiler.ir.graph import Block, Module, Op, Routine
from conicon.compiler.ir.scheduling import ages_claim, is_call, needs_claim
from conicon.runtime import scanning
from conicon.runtime.operators import elements
from conicon.runtime.program import DEADLINES, EMBEDDED, PROCESSES, RACES, REAL_TIME
from conicon.stdlib import stream_steps, structures

# Their fast paths must leave large operands to the runtime, which works in pieces.
_LONG_IN_ONE_STEP = (elements.store, structures.insert, scanning.next_find, stream_steps.next_find)


def add_preemption(module: Module, scheduling: str) -> None:
    """This comes before optimisation, so that virtual time runs the same with it and without."""
    if not scheduling and not module.features & {PROCESSES, REAL_TIME, EMBEDDED}:
        return
    for routine in module.routines.values():
        _add_points(routine, at_every_entry=scheduling == "seeded")
        for block in routine.blocks if RACES in module.features else ():
            _add_claims(block)
        for op in routine.instructions() if DEADLINES in module.features else ():
            if isinstance(op, Op) and needs_claim(op):
                op.proved |= {HAS_DEADLINES}
        for op in routine.instructions() if REAL_TIME in module.features else ():
            if isinstance(op, Op) and op.function in _LONG_IN_ONE_STEP:
                op.proved |= {IN_REAL_TIME}


def _add_claims(block: Block) -> None:
    instructions, block.instructions, has_claim = block.instructions, [], False
    for each in instructions:
        if needs_claim(each) and not has_claim:
            block.instructions.append(Op(None, [], each.position, function=primitives.claim))
            has_claim = True
        block.instructions.append(each)
        has_claim &= not ages_claim(each)


def _add_points(routine: Routine, at_every_entry: bool) -> None:
    """One in every cycle of the graph, and one on entry to a routine that might recur."""
    points = loop_heads(routine.blocks)
    if routine.blocks[0] not in points and (
        at_every_entry or any(map(is_call, routine.instructions()))
    ):
        points.append(routine.blocks[0])
    for block in points:
        position = block.contents()[0].position
        block.instructions.insert(0, Op(None, [], position, function=primitives.preemption_point))
