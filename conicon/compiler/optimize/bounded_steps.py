"""Analysis: the iterators of which only the first result is ever taken."""

from conicon.compiler.ir.graph import Block, Instruction, Next, Operand, Routine


def bounded_steps(routine: Routine) -> list[tuple[Block, Instruction, Instruction]]:
    """Each maker of such an iterator, between its block and its `next`.

    A `next` that can be resumed is a loop head, so it does not come straight after the maker. Tail
    duplication may have left several of each for one iterator.
    """
    found = []
    resumed: set[Operand] = set()
    for block in routine.blocks:
        previous = None
        for each in block.instructions:
            if type(each) is Next:
                if previous is not None and previous.target is each.operands[0]:
                    found.append((block, previous, each))
                else:
                    resumed.add(each.operands[0])
            previous = each
    return [each for each in found if each[1].target not in resumed]
