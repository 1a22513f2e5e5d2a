"""Scalar replacement, of the mark that lets an `advance` be undone.

A mark never leaves its routine, so its three parts can stay in temporaries, and nothing is made.

%0 = mark(s)                  %1 = s;  %2 = former_focus(s);  %0 = anchor_at(s, %2)
rewind(%0)              =>    return_focus(%1, %2, %0)
release %0                    release %0;  release %1
"""

from conicon.compiler.fastpaths import marks
from conicon.compiler.fastpaths.streams import UNMARKED
from conicon.compiler.ir.graph import Block, Instruction, Local, Move, Op, Operand, Release, Routine
from conicon.compiler.ir.kinds import ANY
from conicon.runtime.streams import backtracking
from conicon.stdlib.stream_scanning import advance

_ANCHORS = {backtracking.mark: marks.anchor_at, backtracking.mark_in_race: marks.anchor_in_race}


def split_marks(routine: Routine) -> None:
    parts: dict[Operand | None, tuple[Local, Local]] = {
        each.target: (Local(held=True), Local())
        for each in routine.instructions()
        if type(each) is Op and each.function in _ANCHORS and each.target is not None
    }
    for block in routine.blocks:
        _note_unmarked(block)
        if parts:
            block.instructions = [new for old in block.instructions for new in _split(old, parts)]


def _note_unmarked(block: Block) -> None:
    """A mark is always in the block of its advance, before any other advance."""
    is_marked = False
    for each in reversed(block.instructions):
        if type(each) is Op and each.function in _ANCHORS:
            is_marked = True
        elif type(each) is Op and each.function is advance:
            each.proved |= set() if is_marked else {UNMARKED}
            is_marked = False


def _split(old: Instruction, parts: dict[Operand | None, tuple[Local, Local]]) -> list[Instruction]:
    at = old.position
    if type(old) is Op and old.function is backtracking.rewind and old.operands[0] in parts:
        mark = old.operands[0]
        return [Op(None, [*parts[mark], mark], at, function=marks.return_focus)]
    if old.target not in parts:
        return [old]
    stream, position = parts[old.target]
    if type(old) is Release:
        return [old, Release(stream, [], at)]
    assert type(old) is Op
    source, known, anchor = old.operands[0], old.operand_kinds(), _ANCHORS[old.function]
    return [
        Move(stream, [source], at),
        Op(position, [source], at, kinds=known, function=marks.former_focus),
        Op(old.target, [source, position], at, kinds=[*known, ANY], function=anchor),
    ]
