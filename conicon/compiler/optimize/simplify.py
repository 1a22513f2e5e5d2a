"""Instruction simplification.

Turns an operation into a move where its fast path shows that its result is an operand.

%0 = string_subject(s: string)    =>    %0 = s
%1 = less(i: integer, n: integer) else L1    =>    less(i, n) else L1;  %1 = n
"""

from conicon.compiler.fastpaths.expander import FAILED
from conicon.compiler.fastpaths.steps import Argument
from conicon.compiler.fastpaths.templates import RESCUE, template_for
from conicon.compiler.ir.graph import Instruction, Move, Op, Routine


def simplify_operations(routine: Routine) -> None:
    for block in routine.blocks:
        instructions: list[Instruction] = []
        for each in block.instructions:
            if type(each) is Op:
                instructions += _simplified(each)
            else:
                instructions.append(each)
        block.instructions = instructions


def _simplified(op: Op) -> list[Instruction]:
    template = template_for(op, fast=True)
    if FAILED not in template.exits:
        op.fail = None
    if RESCUE not in template.exits:
        op.rescue = None
    if op.target is None:
        return [op] if template.has_code else []
    result = template.always_gives
    if result is None:
        return [op]
    if isinstance(result, Argument):
        source, known = op.operands[result.index], op.operand_kinds()[result.index]
        move = Move(op.target, [source], op.position, kinds=[known])
    else:
        move = Move(op.target, [result], op.position)
    op.target = None
    return [*_simplified(op), move]
