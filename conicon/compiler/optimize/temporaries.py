"""Dead code elimination and coalescing, as far as counting the uses of temporaries allows.

Lowering leaves many moves that this removes, and it needs no liveness. So it runs early, to give
the costly passes less to read. `dead_code` and `coalescing` do the rest.

%0 = next %it else L1             %1 = next %it else L1
%1 = %0                     =>    write(%1)
%2 = 0
%3 = write(%1)
"""

from collections import Counter

from conicon.compiler.fastpaths.declare import PURE
from conicon.compiler.ir.graph import Instruction, Local, Move, Op, Operand, Release, Routine


def prune_temporaries(routine: Routine) -> None:
    operands = [operand for each in routine.instructions() for operand in each.operands]
    operands += [operand for block in routine.blocks for operand in block.terminator.operands]
    uses: dict[Operand, int] = dict(Counter(operands))
    for block in reversed(routine.blocks):
        kept: list[Instruction] = []  # from the last
        for each in reversed(block.instructions):
            target = each.target
            if type(target) is Local and not (target.name or target.held):
                count = uses.get(target)
                if not count:
                    if type(each) is Move or (type(each) is Op and each.function in PURE):
                        for operand in each.operands:
                            uses[operand] -= 1
                        continue
                    if type(each) is Op:
                        each.target = None
                elif count == 1 and kept and type(kept[-1]) is Move and _feeds(each, kept[-1]):
                    each.target = kept.pop().target
            kept.append(each)
        kept.reverse()
        block.instructions = kept


def _feeds(source: Instruction, move: Instruction) -> bool:
    """Whether the move only passes the result of `source` on to another plain temporary."""
    copy = move.target
    if move.operands[0] is not source.target or type(source) is Release:
        return False
    return type(copy) is Local and not (copy.name or copy.held or copy in source.operands)
