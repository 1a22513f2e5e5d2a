"""Register coalescing.

Removes a move by making its two locals one, where they never differ while both are live.

%0 = i
%1 = add(%0, 1)    =>    i = add(i, 1)
i = %1
"""

from conicon.compiler.ir.flow import Interference, Liveness
from conicon.compiler.ir.graph import Instruction, Local, Move, Operand, Routine


def coalesce(routine: Routine) -> None:
    moves = [
        (each.target, each.operands[0])
        for each in routine.instructions()
        if type(each) is Move and type(each.target) is Local and type(each.operands[0]) is Local
    ]
    if not moves:
        return
    interference = Interference(routine, Liveness(routine))
    merged = []
    for target, source in moves:
        # A group is led by its named member, and has no more than one.
        pair = interference.leader(target), interference.leader(source)
        leader, other = pair if pair[0].name else pair[::-1]
        if leader is not other and not (other.name or leader.held or other.held):
            if interference.join(leader, other):
                merged.append(other)
    leaders: dict[Operand, Local] = {each: interference.leader(each) for each in merged}
    for block in routine.blocks:
        for user in block.contents():
            for operand in user.operands:
                if type(operand) is Local and operand in leaders:
                    user.operands = [leaders.get(each, each) for each in user.operands]
                    break
        for instruction in block.instructions:
            if type(instruction.target) is Local:
                instruction.target = leaders.get(instruction.target, instruction.target)
        block.instructions = [each for each in block.instructions if not _moves_to_itself(each)]


def _moves_to_itself(instruction: Instruction) -> bool:
    return type(instruction) is Move and instruction.target is instruction.operands[0]
