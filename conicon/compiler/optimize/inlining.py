"""Inlining, of small procedures that no traceback can show.

Such a procedure calls nothing, once its own calls are inlined, and cannot cause an error. A
generator's suspensions become jumps to the code that uses its result.

    %0 = call blanks()                  %1 = ""; %k = 0; jump L2
L1: %1 = next %0 else L9     =>     L1: switch %k L3 L4       (the code after each suspension)
    …                               L2: …
"""

from collections import defaultdict
from typing import NamedTuple

from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Instruction,
    Jump,
    Local,
    Module,
    Move,
    Next,
    Op,
    Operand,
    Release,
    Return,
    Routine,
    Switch,
    Yield,
)
from conicon.compiler.optimize.constants import propagate_constants
from conicon.compiler.optimize.copies import propagate_copies
from conicon.compiler.optimize.dead_code import remove_dead_code
from conicon.compiler.optimize.harmless import is_harmless, is_small, needed_words
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.compiler.worklist import postorder
from conicon.runtime.values.base import FAIL

_LARGEST_BODY = 24  # instructions, once it has been tidied
_LARGEST_UNTIDY = 3 * _LARGEST_BODY
_ALLOWANCE = 300  # instructions that a program may gain, besides a share of its size
_SHARE = 20


class _Body(NamedTuple):
    size: int
    word_parameters: list[int]  # the arguments for these must be small constants


def inline_calls(module: Module) -> None:
    if module.has_conicon:
        return  # there, the end of a call closes the streams that only its locals hold
    bodies: dict[Routine, _Body] = {}
    allowance = _ALLOWANCE + sum(map(_size, module.routines.values())) // _SHARE
    for routine in postorder(module.routines.values(), _callees):
        if not bodies.keys().isdisjoint(_callees(routine)):
            allowance = _inline_into(routine, bodies, allowance)
        if body := _as_body(routine):
            bodies[routine] = body


def _size(routine: Routine) -> int:
    return sum(len(block.instructions) for block in routine.blocks)


def _callees(routine: Routine) -> list[Routine]:
    return [each.routine for each in routine.instructions() if type(each) is Call]


def _as_body(routine: Routine) -> _Body | None:
    if routine.role != "procedure" or _size(routine) > _LARGEST_UNTIDY:
        return None
    for each in routine.instructions():
        if type(each) in (Call, Next) or (type(each) is Op and not is_harmless(each)):
            return None
    propagate_copies(routine)
    remove_dead_code(routine)
    needed, assigned = needed_words(routine), {each.target for each in routine.instructions()}
    if _size(routine) > _LARGEST_BODY or not needed <= {*routine.parameters} - assigned:
        return None
    return _Body(_size(routine), [n for n, each in enumerate(routine.parameters) if each in needed])


def _inline_into(routine: Routine, bodies: dict[Routine, _Body], allowance: int) -> int:
    """Gives what is left of the allowance."""
    for block in routine.blocks:  # which grows, as blocks are cut
        for index, call in enumerate(block.instructions):
            if type(call) is Call and (body := bodies.get(call.routine)) and body.size <= allowance:
                if all(is_small(call.operands[n]) for n in body.word_parameters):
                    if rest := _Expansion(call).replace_call(block, index):
                        routine.blocks.append(rest)
                        allowance -= body.size
                        break
    routine.blocks = reverse_postorder(routine.blocks[0])
    simplify_jumps(routine)
    propagate_constants(routine)
    return allowance


class _Expansion:
    """One copy of a callee, whose locals are temporaries and whose position is the call's."""

    def __init__(self, call: Call) -> None:
        self._call, self._at = call, call.position
        self._locals: dict[Local, Local] = defaultdict(Local)
        self._gate = Local()  # which suspension to go on from
        self._resumptions: list[Block] = []

    def replace_call(self, block: Block, index: int) -> Block | None:
        """Gives the block that now has the code after the call."""
        call, callee = self._call, self._call.routine
        head, start = block, index + 1
        if callee.generates and start == len(block.instructions) and block.terminator.targets:
            head, start = block.terminator.targets[0], 0
        outcome: Instruction = call
        if callee.generates:
            step = head.instructions[start] if start < len(head.instructions) else None
            if type(step) is not Next or step.operands[0] is not call.target:
                return None
            outcome, start = step, start + 1
        rest = Block(head.instructions[start:])
        rest.terminator = head.terminator
        entry = self._copy(outcome, rest)
        if head is not block:
            head.instructions = []
            head.terminator = self._choice(self._resumptions or [rest])
        block.instructions[index:] = self._prologue()
        block.terminator = Jump([], [entry], self._at)
        return rest

    def _prologue(self) -> list[Instruction]:
        callee = self._call.routine
        values = [*self._call.operands, *[Constant(None)] * len(callee.variables)]
        pairs = zip(callee.parameters + callee.variables, values, strict=True)
        return [Move(self._locals[local], [value], self._at) for local, value in pairs]

    def _choice(self, targets: list[Block]) -> Jump | Switch:
        if len(targets) == 1:
            return Jump([], targets, self._at)
        return Switch([self._gate], targets, self._at)

    def _renamed(self, operands: list[Operand]) -> list[Operand]:
        return [self._locals[each] if type(each) is Local else each for each in operands]

    def _copy(self, outcome: Instruction, rest: Block) -> Block:
        """`outcome` is the instruction whose target and failure the copy takes over."""
        callee = self._call.routine
        copies: dict[Block, Block] = defaultdict(Block)
        for block in callee.blocks:
            copy = copies[block]
            for each in block.instructions:
                if type(each) is Yield:
                    gate = Constant(len(self._resumptions))
                    copy.instructions.append(Move(self._gate, [gate], self._at))
                    self._deliver(copy, each.operands[0], outcome, rest)
                    self._resumptions.append(copy := Block())
                    continue
                copy.instructions.append(twin := each.copy())
                twin.operands, twin.position = self._renamed(each.operands), self._at
                twin.fail, twin.rescue = each.fail and copies[each.fail], None
                if type(each.target) is Local:
                    twin.target = self._locals[each.target]
            end = block.terminator
            if type(end) is not Return:
                targets = [copies[target] for target in end.targets]
                copy.terminator = type(end)(self._renamed(end.operands), targets, self._at)
            elif end.operands and getattr(end.operands[0], "value", None) is not FAIL:
                self._deliver(copy, end.operands[0], outcome, rest)
            else:
                copy.instructions += self._epilogue()
                # A call that has no way to fail is one that inference knows will not.
                copy.terminator = Jump([], [outcome.fail or rest], self._at)
        return copies[callee.blocks[0]]

    def _deliver(self, block: Block, result: Operand, outcome: Instruction, rest: Block) -> None:
        if outcome.target is not None:
            block.instructions.append(Move(outcome.target, self._renamed([result]), self._at))
        if outcome is self._call:
            block.instructions += self._epilogue()
        block.terminator = Jump([], [rest], self._at)

    def _epilogue(self) -> list[Instruction]:
        """A second reference to a string would keep the caller from appending to it in place."""
        call = self._call
        passed = zip(call.routine.parameters, call.operands, call.operand_kinds(), strict=True)
        return [
            Release(self._locals[parameter], [], self._at)
            for parameter, operand, possible in passed
            if possible & kinds.STRING and type(operand) is not Constant
        ]
