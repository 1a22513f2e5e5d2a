"""Instruction simplification.

Turns an operation into a move where its fast path shows that its result is an operand.

%0 = string_subject(s: string)    =>    %0 = s
%1 = less(i: integer, n: integer) else L1    =>    less(i, n) else L1;  %1 = n
"""

from conicon.compiler.fastpaths.expander import FAILED
from conicon.compiler.fastpaths.steps import Argument
from conicon.compiler.fastpaths.templates import template_for
from conicon.compiler.ir.graph import Instruction, Move, Op, Routine


def simplify_operations(routine: Routine) -> None:
    for block in routine.blocks:
        block.instructions = [each for old in block.instructions for each in _simplified(old)]


def _simplified(op: Instruction) -> list[Instruction]:
    if not isinstance(op, Op) or op.target is None:
        return [op]
    template = template_for(op, fast=True)
    if FAILED not in template.exits:
        op.fail = None
    result = template.always_gives
    if result is None:
        return [op]
    source = op.operands[result.index] if isinstance(result, Argument) else result
    move = Move(op.target, [source], op.position)
    op.target = None
    return [op, move] if template_for(op, fast=True).has_code else [move]
