"""Appending instructions to a graph."""

from collections.abc import Iterator
from contextlib import contextmanager

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths.declare import can_fail, is_primitive
from conicon.compiler.ir.graph import (
    Block,
    Call,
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
    Release,
    Return,
    Routine,
    Switch,
    Terminator,
)
from conicon.runtime.declare import Builtin
from conicon.runtime.reporting import tracing

NULL = Constant(None)

# A trace is no operation of the program's, so &error has nothing to turn into failure.
_NEVER_RESCUED = frozenset({tracing.called, tracing.resumed, tracing.left})


def _may_be_rescued(function: Function) -> bool:
    return not is_primitive(function) and function not in _NEVER_RESCUED


class Builder:
    def __init__(self, position: Position, converts_errors: bool) -> None:
        self.block = self.entry = Block()
        self.fail = Block()  # where evaluation backtracks to from here
        self.position = position
        self._converts_errors = converts_errors

    def emit(self, instruction: Instruction) -> None:
        self.block.instructions.append(instruction)

    def move(self, target: Local | Global, source: Operand) -> None:
        self.emit(Move(target, [source], self.position))

    def copy(self, source: Operand) -> Local:
        temporary = Local()
        self.move(temporary, source)
        return temporary

    def snapshot(self, operand: Operand) -> Operand:
        """The operand's present value: a copy, if a later assignment could change it."""
        changes = isinstance(operand, Global) or (isinstance(operand, Local) and operand.name)
        return self.copy(operand) if changes else operand

    def op(
        self,
        function: Function,
        *operands: Operand,
        target: Local | None = None,
        fail: Block | None = None,
        builtin: Builtin | None = None,
        proved: frozenset[str] = frozenset(),
    ) -> Local:
        """Emits an operation and returns its result. Failure backtracks, unless `fail` is given."""
        target = target or Local()
        fail = (fail or self.fail) if can_fail(function) else None
        rescue = self.fail if self._converts_errors and _may_be_rescued(function) else None
        op = Op(target, [*operands], self.position, fail, rescue, function=function, proved=proved)
        op.builtin = builtin
        self.emit(op)
        return target

    def call(self, routine: Routine, operands: list[Operand]) -> Local:
        target = Local()
        fail = None if routine.generates else self.fail
        self.emit(Call(target, operands, self.position, fail, routine=routine))
        return target

    def iterate(self, iterator: Local, head: Block | None = None) -> Local:
        """Produce each result of an iterator in turn. The loop may have been started at `head`."""
        result, head = Local(), head or self.start_loop()
        rescue = self.fail if self._converts_errors else None
        self.emit(Next(result, [iterator], self.position, self.fail, rescue))
        self.fail = head
        return result

    def release(self, temporaries: list[Local]) -> None:
        for temporary in reversed(temporaries):
            self.emit(Release(temporary, [], self.position))

    def jump(self, target: Block) -> None:
        self._terminate(Jump([], [target], self.position))

    def switch(self, selector: Local, targets: list[Block]) -> None:
        self._terminate(Switch([selector], targets, self.position))

    def finish(self, *result: Operand) -> None:
        self._terminate(Return([*result], [], self.position))

    def _terminate(self, terminator: Terminator) -> None:
        self.block.terminator = terminator
        self.block = Block()  # for code that follows, which nothing reaches

    def enter(self, block: Block) -> None:
        """Go on in a block that other code may jump to."""
        self.jump(block)
        self.block = block

    def start_loop(self) -> Block:
        self.enter(head := Block())
        return head

    @contextmanager
    def aside(self, block: Block, then: Block) -> Iterator[None]:
        """Fill another block, which goes on to `then`, and come back."""
        current, self.block = self.block, block
        yield
        self.jump(then)
        self.block = current

    @contextmanager
    def on_resumption(self, then: Block | None = None) -> Iterator[None]:
        """Add code that backtracking runs. It goes on to `then`, or backtracks further."""
        resume = Block()
        with self.aside(resume, then or self.fail):
            yield
        self.fail = resume
