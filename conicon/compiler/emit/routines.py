"""A routine's graph as one list of steps. The stack is empty between its instructions."""

import ast
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import Any, NamedTuple

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths.folding import imported
from conicon.compiler.fastpaths.steps import (
    Label,
    Scratch,
    StackOp,
    Step,
    keep_on_stack,
    tidy,
)
from conicon.compiler.fastpaths.templates import template_for
from conicon.compiler.ir.flow import Interference, Liveness
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Instruction,
    Local,
    Move,
    Next,
    Op,
    Operand,
    Release,
    Return,
    Routine,
    Switch,
    Symbol,
    Terminator,
    Yield,
)
from conicon.compiler.optimize.call_expansion import is_error_block, shows_call
from conicon.runtime.errors import converts_to_failure
from conicon.runtime.inlined import show_call
from conicon.runtime.values.base import FAIL, malfunction

_NULL = Constant(None)
_FEW_SLOTS = 16
_ERROR = Scratch(-1)
# Reading a member from an Enum's class is slow.
_LABEL, _LOAD, _STORE = StackOp.LABEL, StackOp.LOAD, StackOp.STORE
_CONVERTS_TO_FAILURE = imported(converts_to_failure).origin

# The steps after this label are slow paths and exception handlers. They have no loop and no YIELD.
COLD = Label()


class LinearCode(NamedTuple):
    """All that a back end is given."""

    routine: Routine
    steps: list[Step]
    slots: dict[Local, str]  # locals with the same name here share a slot

    def slot_of(self, operand: object) -> str | None:
        """The name of a variable of the frame, or None for any other operand."""
        if type(operand) is Local:
            return self.slots[operand]
        return f"%s{operand.index}" if type(operand) is Scratch else None


def linearise(routine: Routine, fast: bool) -> LinearCode:
    liveness = Liveness(routine)
    steps = _Lineariser(routine, fast).run(liveness)
    temporaries = {local for local in liveness.bits if not local.name and not local.held}
    steps = keep_on_stack(tidy(steps, {COLD}), temporaries)
    return LinearCode(routine, steps, _slot_names(routine, liveness, steps))


class _Lineariser:
    def __init__(self, routine: Routine, fast: bool) -> None:
        self._routine = routine
        self._fast = fast
        self._labels: dict[Block | None, Label] = defaultdict(Label)  # None: an edge never taken
        self._rescuers: dict[Block, Label] = {}
        self._hot: list[Step] = []
        self._near: list[Step] = []  # exit stubs, placed after the next jump to keep them close
        self._cold: list[Step] = []
        self._position: Position = routine.position
        rescues = {each.rescue for each in routine.instructions()}
        self._error_blocks = {block for block in rescues if block and is_error_block(block)}

    def run(self, liveness: Liveness) -> list[Step]:
        routine = self._routine
        unset = liveness.live_in[routine.blocks[0]] & ~liveness.mask([*routine.parameters])
        for local, bit in liveness.bits.items():
            if unset & bit:
                self._add(StackOp.LOAD, _NULL)
                self._add(StackOp.STORE, local)
        blocks = [block for block in routine.blocks if block not in self._error_blocks]
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            self._add(_LABEL, self._labels[block])
            for instruction in block.instructions:
                self._position = instruction.position
                if type(instruction) is Call:
                    instruction = _without_needless_test(instruction, block)
                self._instruction(instruction)
            self._position = block.terminator.position
            if block.terminator.targets != [following]:
                self._terminator(block.terminator)
            if following not in block.terminator.targets:
                self._hot += self._near
                self._near = []
        self._add(StackOp.LABEL, self._labels[None])
        self._add(StackOp.CALLABLE, imported(malfunction).origin)
        self._add(StackOp.CALL, 0)
        self._add(StackOp.RETURN)
        self._add(StackOp.LABEL, COLD)
        for block in filter(self._error_blocks.__contains__, routine.blocks):
            self._error_block(block)
        for block, handler in self._rescuers.items():
            self._rescuer(handler, block)
        return self._hot + self._cold

    def _rescuer_for(self, instruction: Instruction) -> Label | None:
        """One handler serves all that have the same `rescue`: a traceback already has its line."""
        block = instruction.rescue
        if block is None:
            return None
        return self._rescuers.get(block) or self._rescuers.setdefault(block, Label())

    def _rescuer(self, handler: Label, rescued: Block) -> None:
        """A handler. It raises the error again, unless &error turns that into failure."""
        self._position = rescued.terminator.position
        self._add(StackOp.LABEL, handler)
        self._add(StackOp.STORE, _ERROR)
        self._add(StackOp.CALLABLE, _CONVERTS_TO_FAILURE)
        self._add(StackOp.LOAD, _ERROR)
        self._add(StackOp.CALL, 1)
        self._add(StackOp.IF_TRUE, self._labels[rescued])
        self._add(StackOp.LOAD, _ERROR)
        self._add(StackOp.RERAISE)

    def _error_block(self, block: Block) -> None:
        """A handler. It gives the error to each `show_call`, and then raises it again."""
        self._position = block.terminator.position
        self._add(StackOp.LABEL, self._labels[block])
        self._add(StackOp.STORE, _ERROR)
        for instruction in block.instructions:
            if not shows_call(instruction):
                self._instruction(instruction)
                continue
            self._add(StackOp.CALLABLE, imported(show_call).origin)
            self._add(StackOp.LOAD, _ERROR)
            self._load(instruction.operands)
            self._add(StackOp.CALL, 1 + len(instruction.operands))
            self._add(StackOp.POP)
        self._add(StackOp.LOAD, _ERROR)
        self._add(StackOp.RERAISE)

    def _add(self, op: StackOp, argument: Any = None, handler: Label | None = None) -> None:
        self._hot.append(Step(op, argument, handler, self._position))

    def _add_stub(self, steps: list[Step]) -> None:
        self._near += [Step(s.op, s.argument, s.handler, self._position) for s in steps]

    def _load(self, operands: list[Operand]) -> None:
        for operand in operands:
            self._hot.append(Step(_LOAD, operand, None, self._position))

    def _store_or_drop(self, instruction: Instruction) -> None:
        self._add(StackOp.POP if instruction.target is None else _STORE, instruction.target)

    def _instruction(self, instruction: Instruction) -> None:
        if instruction.rescue in self._error_blocks:
            self._with_error_block(instruction)
            return
        if type(instruction) is Op:  # most are, and this is quicker than a `case`
            self._op(instruction)
            return
        match instruction:
            case Move() | Release():
                self._load(instruction.operands or [_NULL])
                self._store_or_drop(instruction)
            case Call():
                self._call(instruction)
            case Next():
                self._next(instruction)
            case Yield():
                self._load(instruction.operands)
                self._add(StackOp.YIELD)

    def _with_error_block(self, instruction: Instruction) -> None:
        hot, cold, plain = len(self._hot), len(self._cold), instruction.copy()
        plain.rescue = None
        self._instruction(plain)
        steps, handler = self._hot[hot:] + self._cold[cold:], self._labels[instruction.rescue]
        if type(plain) is Next or any(step.op is StackOp.CALL for step in steps):
            for step in steps:
                step.handler = step.handler or handler

    def _op(self, op: Op) -> None:
        hot, cold = template_for(op, self._fast).filled_in(
            op.operands, self._labels[op.fail], self._rescuer_for(op), self._position
        )
        self._hot += hot
        self._cold += cold
        if op.target is not None:
            self._hot.append(Step(_STORE, op.target, None, self._position))

    def _call(self, call: Call) -> None:
        self._add(StackOp.CALLABLE, Symbol(call.routine.key))
        self._load(call.operands)
        self._add(StackOp.CALL, len(call.operands))
        if call.fail is None:
            self._store_or_drop(call)
            return
        failed = self._labels[call.fail]
        if call.target is not None:
            self._add(StackOp.COPY)
            stub = [Step(StackOp.LABEL, Label()), Step(StackOp.POP), Step(StackOp.JUMP, failed)]
            self._add_stub(stub)
            failed = stub[0].argument
        self._add(StackOp.LOAD, Constant(FAIL))
        self._add(StackOp.IS)
        self._add(StackOp.IF_TRUE, failed)
        if call.target is not None:
            self._add(StackOp.STORE, call.target)

    def _next(self, instruction: Next) -> None:
        exhausted, handler = Label(), self._rescuer_for(instruction)
        # When it runs a generator inline, CPython 3.13 looks for the handler one instruction early.
        self._add(StackOp.LOAD, instruction.operands[0], handler)
        self._add(StackOp.NEXT, exhausted, handler)
        self._store_or_drop(instruction)
        self._add(StackOp.POP)
        failed = Step(StackOp.JUMP, self._labels[instruction.fail])
        self._add_stub([Step(StackOp.LABEL, exhausted), Step(StackOp.EXHAUSTED), failed])

    def _terminator(self, terminator: Terminator) -> None:
        if isinstance(terminator, Return):
            self._load(terminator.operands or [_NULL])
            self._add(StackOp.RETURN)
        elif isinstance(terminator, Switch):
            self._choose(terminator.operands[0], terminator.targets, 0, len(terminator.targets))
        else:
            self._add(StackOp.JUMP, self._labels[terminator.targets[0]])

    def _choose(self, selector: Operand, targets: list[Block], start: int, stop: int) -> None:
        """A binary search: bytecode has no computed jump."""
        if len({*targets[start:stop]}) == 1:
            self._add(StackOp.JUMP, self._labels[targets[start]])
            return
        middle, upper = (start + stop) // 2, Label()
        self._load([selector, Constant(middle)])
        self._add(StackOp.COMPARE, ast.GtE)
        self._add(StackOp.IF_TRUE, upper)
        self._choose(selector, targets, start, middle)
        self._add(StackOp.LABEL, upper)
        self._choose(selector, targets, middle, stop)


def _without_needless_test(instruction: Instruction, block: Block) -> Instruction:
    """In `return f(x)`, a failure can be passed on like any result."""
    failed, end = instruction.fail, block.terminator
    if failed is None or instruction is not block.instructions[-1]:
        return instruction
    if type(end) is not Return or end.operands != [instruction.target] or failed.instructions:
        return instruction
    match failed.terminator:
        case Return(operands=[Constant(value=result)]) if result is FAIL:
            instruction = instruction.copy()
            instruction.fail = None
    return instruction


def _slot_names(routine: Routine, liveness: Liveness, steps: list[Step]) -> dict[Local, str]:
    """Temporaries share slots where they can, which keeps frames small."""
    interference = Interference(routine, liveness)
    names = {local: local.name for local in routine.parameters}
    shared: list[Local] = []
    latest = 0  # the slot beyond the first few that was last used again
    for local in dict.fromkeys(map(attrgetter("argument"), steps)):
        if type(local) is Local and local not in names:
            names[local] = local.name or f"%{len(names)}"
            if local.name or local.held:
                continue
            for index in _slots_to_try(len(shared), latest):
                if interference.join(shared[index], local):
                    names[local] = names[shared[index]]
                    latest = index if index >= _FEW_SLOTS else latest
                    break
            else:
                shared.append(local)
    return names


def _slots_to_try(count: int, latest: int) -> Iterable[int]:
    """Trying every slot would be quadratic in a long list of lists, which are all live at once."""
    if count <= 2 * _FEW_SLOTS:
        return range(count)
    start, others = max(latest - _FEW_SLOTS, 0), count - _FEW_SLOTS
    onwards = [_FEW_SLOTS + index % others for index in range(start, start + _FEW_SLOTS)]
    return [*range(_FEW_SLOTS), *onwards]
