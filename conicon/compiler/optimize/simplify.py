"""Instruction simplification.

Turns an operation into a move where its fast path shows that its result is an operand.

%0 = string_subject(s: string)    =>    %0 = s
%1 = less(i: integer, n: integer) else L1    =>    less(i, n) else L1;  %1 = n
"""

from dataclasses import replace

from conicon.compiler.fastpaths.expander import FAILED
from conicon.compiler.fastpaths.steps import Argument, StackOp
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
    effect = replace(op, target=None)
    has_code = any(step.op is not StackOp.LABEL for step in template_for(effect, fast=True).hot)
    return [effect, move] if has_code else [move]
