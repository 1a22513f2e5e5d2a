"""Register coalescing.

Removes a move by making its two locals one, where they never differ while both are live.

%0 = i
%1 = add(%0, 1)    =>    i = add(i, 1)
i = %1
"""

from conicon.compiler.ir.flow import Interference, Liveness
from conicon.compiler.ir.graph import Instruction, Local, Move, Operand, Routine


def coalesce(routine: Routine) -> None:
    interference = Interference(routine, Liveness(routine))
    for instruction in routine.instructions():
        if type(instruction) is Move:
            target, source = instruction.target, instruction.operands[0]
            if type(target) is Local and type(source) is Local:
                # A group is led by its named member, and has no more than one.
                pair = interference.leader(target), interference.leader(source)
                leader, other = pair if pair[0].name else pair[::-1]
                if leader is not other and not (other.name or leader.held or other.held):
                    interference.join(leader, other)

    def renamed(operand: Operand) -> Operand:
        return interference.leader(operand) if type(operand) is Local else operand

    for block in routine.blocks:
        for user in block.contents():
            user.operands = [*map(renamed, user.operands)]
        for instruction in block.instructions:
            if type(instruction.target) is Local:
                instruction.target = interference.leader(instruction.target)
        block.instructions = [each for each in block.instructions if not _moves_to_itself(each)]


def _moves_to_itself(instruction: Instruction) -> bool:
    return type(instruction) is Move and instruction.target is instruction.operands[0]
