"""Replacing one call with a copy of the callee's graph.

A generator's suspensions become jumps to the code that uses its result.

    %0 = call blanks()                  %1 = ""; %k = 0; jump L2
L1: %1 = next %0 else L9     =>     L1: switch %k L3 L4       (the code after each suspension)
    …                               L2: …

An instruction of the copy that may end in an error has an *error block* as its `rescue`. That block
puts the call back into the traceback, and the error then goes on its way.

    %2 = add(%n, 1) rescue L5       L5: show_call(("half", ("n",), "a.icn", 7), %n)
"""

from collections import defaultdict

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Instruction,
    Jump,
    Local,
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
from conicon.compiler.optimize.harmless import may_end_in_error
from conicon.runtime.inlined import show_call
from conicon.runtime.operators import elements
from conicon.runtime.values.base import FAIL

_FETCHES = (elements.field, elements.subscript, primitives.get_field)


def shows_call(instruction: Instruction) -> bool:
    return type(instruction) is Op and instruction.function is show_call


def is_error_block(block: Block) -> bool:
    return any(map(shows_call, block.instructions))


class Expansion:
    """One copy of a callee, whose locals are temporaries and whose position is the call's."""

    def __init__(self, caller: Routine, call: Call, is_harmless: bool) -> None:
        self._caller, self._call, self._at = caller, call, call.position
        self._is_harmless = is_harmless  # nothing in the copy can end in an error
        self._error_blocks: dict[tuple[Block | None, str, int], Block] = {}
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
            if is_error_block(block):
                continue
            copy = copies[block]
            for each in block.instructions:
                if type(each) is Yield:
                    gate = Constant(len(self._resumptions))
                    copy.instructions.append(Move(self._gate, [gate], self._at))
                    self._deliver(copy, each.operands[0], outcome, rest)
                    self._resumptions.append(copy := Block())
                    continue
                copy.instructions.append(twin := self._twin(each))
                twin.fail = each.fail and copies[each.fail]
                if not self._is_harmless and may_end_in_error(each):
                    twin.rescue = self._error_block(each.rescue, each.position)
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

    def _twin(self, original: Instruction) -> Instruction:
        twin = original.copy()
        twin.operands, twin.position, twin.rescue = self._renamed(original.operands), self._at, None
        if type(original.target) is Local:
            twin.target = self._locals[original.target]
        return twin

    def _error_block(self, inner: Block | None, at: Position) -> Block:
        """`inner` is that of a call which had already been inlined in the callee."""
        key, callee = (inner, at.file, at.line), self._call.routine
        if key not in self._error_blocks:
            place = Constant((callee.title, callee.header, at.file, at.line))
            operands = [place, *self._renamed([*callee.parameters])]
            block = Block([*map(self._twin, inner.instructions)] if inner else [])
            block.instructions.append(Op(None, operands, self._at, function=show_call))
            block.terminator = Return(
                [] if self._caller.generates else [Constant(FAIL)], [], self._at
            )
            self._error_blocks[key] = block
        return self._error_blocks[key]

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
        holders = [
            parameter
            for parameter, operand, possible in passed
            if possible & kinds.STRING and type(operand) is not Constant
        ]
        holders += [
            each.target
            for each in call.routine.instructions()
            if type(each.target) is Local and each.target.name and _may_share_string(each)
        ]
        return [Release(self._locals[each], [], self._at) for each in dict.fromkeys(holders)]


def _may_share_string(instruction: Instruction) -> bool:
    """Whether its result may be a string that a global or a structure holds too."""
    if type(instruction) is Op:
        return instruction.function in _FETCHES
    is_string = type(instruction) is Move and instruction.operand_kinds()[0] & kinds.STRING
    return bool(is_string) and type(instruction.operands[0]) is not Constant
