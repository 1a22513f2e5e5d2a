"""Dead code elimination, by liveness.

Drops results that nothing uses, and the instructions that have no other purpose.

%0 = forwards(%s, %1, %2)
%3 = add(x, y)                 =>    add(x, y)
"""

from conicon.compiler.fastpaths.declare import PURE
from conicon.compiler.fastpaths.templates import template_for
from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import Instruction, Local, Move, Op, Release, Routine


def remove_dead_code(routine: Routine) -> None:
    removable = {each for each in routine.instructions() if _is_removable(each)}
    liveness = Liveness(routine, removable)
    for block in routine.blocks:
        kept = []
        for instruction, live in liveness.backwards(block):
            target = instruction.target
            if type(target) is Local and not live & liveness.bits[target]:
                if instruction in removable:
                    continue
                if not (target.held or target.name or isinstance(instruction, Release)):
                    instruction.target = None
            if not _does_nothing(instruction):
                kept.append(instruction)
        block.instructions = kept[::-1]
    filled = {each.target for each in routine.instructions() if not isinstance(each, Release)}
    for block in routine.blocks:
        block.instructions = [each for each in block.instructions if each.target in filled]


def _is_removable(instruction: Instruction) -> bool:
    if type(instruction) is Op:
        return instruction.function in PURE
    return type(instruction) is Move and not _may_keep_or_drop_stream(instruction)


def _may_keep_or_drop_stream(move: Move) -> bool:
    """With `s` never read, `s := spawn(c)` still keeps a stream open, and `s := &null` drops it."""
    return type(move.target) is Local and bool(move.target.name)


def _does_nothing(instruction: Instruction) -> bool:
    if not isinstance(instruction, Op) or instruction.target is not None:
        return False
    return not template_for(instruction, fast=True).has_code
