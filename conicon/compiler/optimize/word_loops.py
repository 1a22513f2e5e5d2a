"""Strength reduction, for a loop that visits each run of a cset's members in turn.

The property is that of a search, `upto(c)`: whichever way its loop brings control back to it, it
starts from the end of the run that it last found. The subject can then be cut into runs at once.
A forward analysis of what each local holds decides this, so the form of the loop does not matter.

                                        L1: switch %k L3 L4
L1: %0 = next_upto(c, s, %p) else L2    L3: %w = runs_from(c, s, %p);  %g = gaps_from(c, s, %p)
    %p = after_many(c, s, %0)     =>        %k = 1
    word = forwards(s, %0, %p)          L4: word = next %w else L2
    jump L1                                 %0 = past(%p, take_next(%g));  %p = past(%0, word)

The gaps and the positions are then dead code, unless the loop looks at them, and tail duplication
removes the switch.
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import partial

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import predecessors, reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Function,
    Global,
    Instruction,
    Jump,
    Local,
    Move,
    Next,
    Op,
    Operand,
    Routine,
    Switch,
)
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.runtime import scanning
from conicon.runtime.values import runs


class _Role(Enum):
    MEMBERS = auto()
    SUBJECT = auto()
    GAP_START = auto()
    WORD_START = auto()
    WORD_END = auto()


# What each operand is known to hold, since the last `upto`.
_Facts = frozenset[tuple[object, _Role]]
_NO_FACTS: _Facts = frozenset()

_SEARCH = _Role.MEMBERS, _Role.SUBJECT

_LONGEST_LOOP = 300  # blocks. Each search is analysed by itself, so this keeps the time linear.


def fuse_word_loops(routine: Routine, constant_globals: set[Global]) -> bool:
    """Returns whether any loop was changed."""
    if not routine.applies(scanning.after_many):
        return False
    simplify_jumps(routine)
    has_fused, loops = False, _innermost_loops(routine)
    for upto in [each for each in routine.instructions() if _is_plain_upto(each)]:
        if upto in loops:
            search = _Search(upto, loops[upto], constant_globals)
            if search.goes_run_by_run():
                search.fuse(routine)
                has_fused, loops = True, _innermost_loops(routine)
    return has_fused


def _innermost_loops(routine: Routine) -> dict[Instruction, list[Block]]:
    """For each search, the blocks from the head of its loop to the last that goes back there."""
    blocks = routine.blocks
    numbers = {block: number for number, block in enumerate(blocks)}
    ends = {
        numbers[head]: number + 1
        for number, block in enumerate(blocks)
        for head in block.successors()
        if 0 < numbers[head] <= number
    }
    loops: dict[Instruction, list[Block]] = {}
    for start, stop in sorted(ends.items()):
        inner = start
        while inner < stop <= start + _LONGEST_LOOP:  # a loop that begins in this one is part of it
            inner, stop = inner + 1, max(stop, ends.get(inner, 0))
        loop = blocks[start:stop] if stop - start <= _LONGEST_LOOP else []
        for block in loop:
            loops |= dict.fromkeys(filter(_is_plain_upto, block.instructions), loop)
    return loops


def _calls(instruction: Instruction, function: Function) -> bool:
    return isinstance(instruction, Op) and instruction.function is function


def _is_plain_upto(op: Instruction) -> bool:
    is_upto = _calls(op, scanning.next_upto) and op.rescue is None and op.target is not None
    return is_upto and op.operand_kinds()[1] == kinds.STRING


def _identity(operand: Operand | None) -> object:
    return (type(operand.value), operand.value) if isinstance(operand, Constant) else operand


def _have_roles(instruction: Instruction, facts: _Facts, *roles: _Role) -> bool:
    return facts.issuperset(zip(map(_identity, instruction.operands), roles, strict=True))


def _takes_word(instruction: Instruction, facts: _Facts) -> bool:
    is_many = _calls(instruction, scanning.after_many)
    return is_many and _have_roles(instruction, facts, *_SEARCH, _Role.WORD_START)


class _Search:
    """An `upto`, and what is known on the paths from it that stay in its loop."""

    def __init__(self, upto: Instruction, loop: list[Block], constant_globals: set[Global]) -> None:
        self._upto, self._loop = upto, dict.fromkeys(loop)
        self._home = next(block for block in loop if upto in block.instructions)
        self._index = self._home.instructions.index(upto)
        self._before = self._home.instructions[: self._index]
        names = upto.operands[:1]
        source = next((each for each in self._before[::-1] if each.target is names[0]), None)
        if type(source) is Move and source.operands[0] in constant_globals:
            names += source.operands
        self._members = [
            each for each in names if type(each) is not Global or each in constant_globals
        ]
        self._entries: dict[Block, _Facts] = {}
        self._analyse()

    def _after(self, instruction: Instruction, facts: _Facts) -> _Facts:
        roles: list[_Role] = []
        if instruction is self._upto:
            _, subject, position = instruction.operands
            held = [(each, _Role.MEMBERS) for each in self._members]
            held += [(subject, _Role.SUBJECT), (position, _Role.GAP_START)]
            facts = frozenset(
                (_identity(operand), role)
                for operand, role in held
                if role is _Role.MEMBERS or type(operand) is not Global
            )
            roles = [_Role.WORD_START]
        elif _takes_word(instruction, facts):
            roles = [_Role.WORD_END]
        elif isinstance(instruction, Move):
            roles = [role for held, role in facts if held == _identity(instruction.operands[0])]
        target = instruction.target
        kept = [fact for fact in facts if fact[0] != target]
        return frozenset(kept + [(target, role) for role in roles if type(target) is Local])

    def _exits(self, block: Block, start: int) -> Iterator[tuple[Block, _Facts]]:
        facts = self._entries.get(block, _NO_FACTS)
        for each in block.instructions[start:]:
            for side in () if _takes_word(each, facts) else filter(None, (each.fail, each.rescue)):
                yield side, _NO_FACTS if each is self._upto else facts
            facts = self._after(each, facts)
        for target in block.terminator.targets:
            yield target, facts

    def _analyse(self) -> None:
        stale = {self._home}
        while stale:
            for block in self._loop:
                if block in stale:
                    stale.remove(block)
                    start = 0 if block in self._entries else self._index
                    for target, facts in [*self._exits(block, start)]:
                        common = facts & self._entries.get(target, facts)
                        if target in self._loop and common != self._entries.get(target):
                            self._entries[target] = common
                            stale.add(target)

    def goes_run_by_run(self) -> bool:
        facts = self._entries.get(self._home, _NO_FACTS)
        for each in self._before if facts else ():
            facts = self._after(each, facts)
        return _have_roles(self._upto, facts, *_SEARCH, _Role.WORD_END)

    def fuse(self, routine: Routine) -> None:
        words, gaps, word, gap, gate = (Local() for _ in range(5))
        home, upto, at = self._home, self._upto, self._upto.position
        unsure = self._close_entrances(routine, gate)
        for block, facts in self._entries.items():
            is_sure = block not in unsure
            for index, each in enumerate(block.instructions):
                if is_sure:
                    block.instructions[index] = _with_pieces(each, facts, word, gap)
                facts = self._after(each, facts)
                is_sure |= each is upto
        step = Block(
            [
                Next(word, [words], at, upto.fail),
                Op(gap, [gaps], at, function=primitives.take_next),
                _past(upto, upto.operands[2], gap),
                *home.instructions[self._index + 1 :],
            ]
        )
        cut = Block([Move(gate, [Constant(1)], at)])
        for target, function in (words, runs.runs_from), (gaps, runs.gaps_from):
            op = Op(target, [*upto.operands], at, kinds=upto.kinds, function=function)
            cut.instructions.append(op)
        cut.terminator, step.terminator = Jump([], [step], at), home.terminator
        del home.instructions[self._index :]
        home.terminator = Switch([gate], [cut, step], at)
        routine.blocks = reverse_postorder(routine.blocks[0])

    def _close_entrances(self, routine: Routine, gate: Local) -> set[Block]:
        """Resets the gate on each way in. Gives the blocks that can run before the first search."""
        at, sources = self._upto.position, predecessors(routine.blocks)
        early = []
        for block in self._loop:
            if outsiders := [each for each in sources[block] if each not in self._loop]:
                early.append(block)
                reset = Block([Move(gate, [Constant(0)], at)])
                reset.terminator = Jump([], [block], at)
                for outsider in outsiders:
                    outsider.redirect(partial(_instead, block, reset))
        for block in early:
            if block is self._home:
                following = [side for e in self._before for side in (e.fail, e.rescue) if side]
            else:
                following = block.successors()
            early += [each for each in {*following} if each in self._loop and each not in early]
        return {*early}


def _instead(old: Block, new: Block, target: Block) -> Block:
    return new if target is old else target


def _with_pieces(each: Instruction, facts: _Facts, word: Local, gap: Local) -> Instruction:
    if _takes_word(each, facts):
        return _past(each, each.operands[2], word)
    if _calls(each, primitives.forwards):
        for piece, start, stop in (
            (gap, _Role.GAP_START, _Role.WORD_START),
            (word, _Role.WORD_START, _Role.WORD_END),
        ):
            if _have_roles(each, facts, _Role.SUBJECT, start, stop):
                return Move(each.target, [piece], each.position, kinds=[kinds.STRING])
    return each


def _past(old: Instruction, position: Operand, text: Local) -> Op:
    known: list[int] = [kinds.POSITIVE, kinds.STRING]
    return Op(old.target, [position, text], old.position, kinds=known, function=primitives.past)
