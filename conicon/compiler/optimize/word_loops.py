"""Loop idiom recognition, for splitting a string into words.

Cuts the subject into words at once, for a loop that goes `tab(upto(c))`, `tab(many(c))`.

                                            %w = runs_from(c, s, %p);  %g = gaps_from(c, s, %p)
L1: %0 = next_upto(c, s, %p) else L2    L1: word = next %w else L2
    %p = after_many(c, s, %0)     =>        %0 = past(%p, take_next(%g))
    word = forwards(s, %0, %p)              %p = past(%0, word)
    jump L1                                 jump L1

The gaps and the positions are then dead code, unless the loop looks at them.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import loop_heads, reverse_postorder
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


def fuse_word_loops(routine: Routine, constant_globals: set[Global]) -> bool:
    """Returns whether any loop was changed."""
    if not routine.applies(scanning.after_many):
        return False
    simplify_jumps(routine)
    has_fused = False
    for head in loop_heads(routine.blocks):
        upto = next((each for each in head.instructions if not _may_come_first(each)), None)
        if isinstance(upto, Op) and _is_plain_upto(upto) and head in routine.blocks:
            loop = _Loop(routine, head, upto, constant_globals)
            if loop.goes_word_by_word():
                loop.fuse()
                has_fused = True
    return has_fused


def _may_come_first(instruction: Instruction) -> bool:
    return isinstance(instruction, Move) or _calls(instruction, primitives.preemption_point)


def _calls(instruction: Instruction, function: Function) -> bool:
    return isinstance(instruction, Op) and instruction.function is function


def _is_plain_upto(op: Op) -> bool:
    is_upto = op.function is scanning.next_upto and op.rescue is None and op.target is not None
    return is_upto and op.operand_kinds()[1] == kinds.STRING


def _identity(operand: Operand | None) -> object:
    return (type(operand.value), operand.value) if isinstance(operand, Constant) else operand


def _have_roles(instruction: Instruction, facts: _Facts, *roles: _Role) -> bool:
    return facts.issuperset(zip(map(_identity, instruction.operands), roles, strict=True))


def _takes_word(instruction: Instruction, facts: _Facts) -> bool:
    is_many = _calls(instruction, scanning.after_many)
    return is_many and _have_roles(instruction, facts, *_SEARCH, _Role.WORD_START)


class _Loop:
    def __init__(
        self, routine: Routine, head: Block, upto: Op, constant_globals: set[Global]
    ) -> None:
        self._routine, self._head, self._upto = routine, head, upto
        self._prelude = head.instructions[: head.instructions.index(upto)]
        names = upto.operands[:1]
        for move in reversed(self._prelude):
            if move.target in names and move.operands[0] in constant_globals:
                names.append(move.operands[0])
        self._members = [
            each for each in names if type(each) is not Global or each in constant_globals
        ]
        self._entries = {routine.blocks[0]: _NO_FACTS}
        self._analyse()
        self._latches = [
            block
            for block in routine.blocks[routine.blocks.index(head) :]
            if block in self._entries and head in block.successors()
        ]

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

    def _exits(self, block: Block) -> Iterator[tuple[Block, _Facts]]:
        facts = self._entries[block]
        for each in block.instructions:
            for side in () if _takes_word(each, facts) else filter(None, (each.fail, each.rescue)):
                yield side, _NO_FACTS if each is self._upto else facts
            facts = self._after(each, facts)
        for target in block.terminator.targets:
            yield target, facts

    def _analyse(self) -> None:
        stale = set(self._entries)
        while stale:
            for block in self._routine.blocks:
                if block in stale:
                    stale.remove(block)
                    for target, facts in [*self._exits(block)]:
                        common = facts & self._entries.get(target, facts)
                        if common != self._entries.get(target):
                            self._entries[target] = common
                            stale.add(target)

    def goes_word_by_word(self) -> bool:
        """Whether every way back to the `upto` finds the position at the end of the word."""
        arrivals = [
            facts
            for block in self._latches
            for target, facts in self._exits(block)
            if target is self._head
        ]
        for move in self._prelude:
            arrivals = [self._after(move, facts) for facts in arrivals]
        in_step = [_have_roles(self._upto, facts, *_SEARCH, _Role.WORD_END) for facts in arrivals]
        return bool(in_step) and all(in_step)

    def fuse(self) -> None:
        words, gaps, word, gap = Local(), Local(), Local(), Local()
        for block in self._entries:
            facts = self._entries[block]
            for index, each in enumerate(block.instructions):
                block.instructions[index] = _with_pieces(each, facts, word, gap)
                facts = self._after(each, facts)
        head, upto, at = self._head, self._upto, self._upto.position
        step = Block(
            [
                Next(word, [words], at, upto.fail),
                Op(gap, [gaps], at, function=primitives.take_next),
                _past(upto, upto.operands[2], gap),
                *head.instructions[len(self._prelude) + 1 :],
            ]
        )
        step.terminator = head.terminator
        again = Block([replace(each, operands=[*each.operands]) for each in self._prelude])
        head.instructions[len(self._prelude) :] = [
            Op(target, [*upto.operands], at, kinds=upto.kinds, function=function)
            for target, function in ((words, runs.runs_from), (gaps, runs.gaps_from))
        ]
        head.terminator, again.terminator = Jump([], [step], at), Jump([], [step], at)
        for latch in [step if each is head else each for each in self._latches]:
            latch.redirect(lambda target: again if target is head else target)
        self._routine.blocks = reverse_postorder(self._routine.blocks[0])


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
