"""From steps to a code object, through `bytecode`.

The code is built as a list of pieces, each the bytes of one step. Jumps, the exception table and
the line table refer to pieces by index until the size of every jump is known.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from functools import cache
from inspect import CO_GENERATOR, CO_NEWLOCALS, CO_OPTIMIZED
from itertools import accumulate, pairwise
from types import CodeType
from typing import Any, NamedTuple, TypeVar

from bytecode import CompilerFlags, ConcreteBytecode

from conicon.compiler.diagnostics import Position
from conicon.compiler.emit.direct import versions
from conicon.compiler.emit.direct.encoding import (
    UNIT,
    exception_table,
    extensions,
    instruction,
    instructions,
    line_table,
)
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.emit.routines import COLD, LinearCode
from conicon.compiler.fastpaths.steps import JUMPS, OPPOSITE, Label, StackOp, Step

T = TypeVar("T")

# A conditional jump over more steps than this may need an EXTENDED_ARG, which would slow the path
# that does not jump, and keep CPython 3.11 from specialising the comparison before it.
_NEAR = 70
_SPARE_STACK = 12

_NAME_ATTRIBUTES = (StackOp.ATTRIBUTE, StackOp.STORE_ATTRIBUTE, StackOp.METHOD)
_REFER_TO_TABLES = (StackOp.LOAD, StackOp.CALLABLE, StackOp.STORE, *_NAME_ATTRIBUTES)
# The bytes of any other step are the same in every routine. They are kept by its argument.
_ENCODED_FOR_ALL: dict[StackOp, dict[object, bytes]] = {op: {} for op in StackOp}
_NEXT = StackOp.NEXT
_BRANCHES = {op: versions.forward_branch(op) for op in OPPOSITE}
_SHORTEST_JUMPS = {
    name: instruction(name, 0)
    for name in ("JUMP_FORWARD", "JUMP_BACKWARD", "FOR_ITER", *_BRANCHES.values())
}


def assemble(linear: LinearCode, namespace: Namespace) -> CodeType:
    return _Assembler(linear, namespace).run()


@cache
def _before_branch(op: StackOp, previous: StackOp) -> bytes:
    return instructions(versions.before_branch(op, previous))


class _Pair(NamedTuple):
    opcode: str
    locals: int


class _Table(dict[Any, int]):
    """Numbers its keys in the order in which they are first looked up."""

    def __missing__(self, key: Hashable) -> int:
        self[key] = index = len(self)
        return index


class _Assembler:
    def __init__(self, linear: LinearCode, namespace: Namespace) -> None:
        self._linear = linear
        self._namespace = namespace
        self._names, self._constants = _Table(), _Table()
        self._variables = _Table({p.name: n for n, p in enumerate(linear.routine.parameters)})
        self._pieces = [instructions(versions.prologue(linear.routine.generates))]
        # These hold the index of a piece, where a label stands or a jump, handler or place begins.
        self._labels: dict[Label, int] = {}
        self._jumps: list[tuple[int, str, Label]] = []
        self._skips: list[tuple[int, str]] = []  # branches over the jump that follows them
        self._handlers: list[tuple[int, Label | None]] = []
        self._positions: list[tuple[int, Position]] = [(0, linear.routine.position)]

    def run(self) -> CodeType:
        self._add_steps(self._paired() if versions.PAIRS else self._linear.steps)
        return self._code_object(self._resolve_jumps())

    def _paired(self) -> list[Step]:
        """Joins loads and stores of locals in twos. Such a step's argument is a `_Pair`."""
        linear, variables = self._linear, self._variables
        slots = [linear.slot_of(step.argument) for step in linear.steps]
        cold = next(index for index, step in enumerate(linear.steps) if step.argument is COLD)
        for name, _ in Counter(filter(None, slots[:cold])).most_common():
            variables.setdefault(name, len(variables))
        numbers = {slot: n for slot, n in variables.items() if n < versions.LOCALS_IN_PAIRS}
        steps: list[Step] = []
        first = None  # the number of the local in the latest step, if that can begin a pair
        for step, slot in zip(linear.steps, slots, strict=True):
            second = numbers.get(slot)
            if first is not None and second is not None and step.handler is steps[-1].handler:
                if opcode := versions.PAIRS.get((steps[-1].op, step.op)):
                    pair = _Pair(opcode, first * versions.LOCALS_IN_PAIRS + second)
                    steps[-1], first = Step(step.op, pair, step.handler, step.position), None
                    continue
            # CPython extends a string in place only if a plain store comes next.
            earlier = (each.op for each in reversed(steps) if each.op is not StackOp.LABEL)
            is_sum = step.op is StackOp.STORE and next(earlier, None) is StackOp.BINARY
            first = None if is_sum else second
            steps.append(step)
        return steps

    def _add_steps(self, steps: list[Step]) -> None:
        label_op, pieces = StackOp.LABEL, self._pieces  # in locals, as this loop is the hot one
        places = {step.argument: index for index, step in enumerate(steps) if step.op is label_op}
        encoded = {**_ENCODED_FOR_ALL, **{op: {} for op in _REFER_TO_TABLES}}
        handler, position = None, self._linear.routine.position
        for index, step in enumerate(steps):
            op, argument = step.op, step.argument
            if op is label_op:
                self._labels[argument] = len(pieces)
                continue
            if step.handler is not handler:
                handler = step.handler
                self._handlers.append((len(pieces), handler))
            if step.position is not position:
                position = step.position
                self._positions.append((len(pieces), position))
            if op in JUMPS:
                self._add_jump(op, argument, places[argument] - index, steps[index - 1].op)
            else:
                piece = encoded[op].get(argument)
                if piece is None:
                    piece = encoded[op][argument] = instructions(self._opcodes(op, argument))
                pieces.append(piece)

    def _add_jump(self, op: StackOp, label: Label, distance: int, previous: StackOp) -> None:
        pieces, jump = self._pieces, "JUMP_FORWARD" if distance > 0 else "JUMP_BACKWARD"
        if op in OPPOSITE:
            if preparation := _before_branch(op, previous):
                pieces.append(preparation)
            if 0 < distance < _NEAR:
                jump = _BRANCHES[op]
            else:
                self._skips.append((len(pieces), _BRANCHES[OPPOSITE[op]]))
                pieces.append(_SHORTEST_JUMPS[_BRANCHES[OPPOSITE[op]]])
        elif op is _NEXT:
            jump = "FOR_ITER"
        self._jumps.append((len(pieces), jump, label))
        pieces.append(_SHORTEST_JUMPS[jump])

    def _opcodes(self, op: StackOp, argument: Any) -> versions.Opcodes:
        if type(argument) is _Pair:
            return [argument]
        if op is StackOp.LOAD:
            return self._load(argument)
        if op is StackOp.CALLABLE:
            return versions.callable_from(self._load(argument))
        if op is not StackOp.STORE:
            return versions.encode(
                op, self._names[argument] if op in _NAME_ATTRIBUTES else argument
            )
        if slot := self._linear.slot_of(argument):
            return [("STORE_FAST", self._variables[slot])]
        return [("STORE_GLOBAL", self._names[self._namespace.key_of(argument)])]

    def _load(self, source: Any) -> versions.Opcodes:
        if slot := self._linear.slot_of(source):
            return [("LOAD_FAST", self._variables[slot])]
        if key := self._namespace.key_of(source):
            return versions.load_global(self._names[key])
        return [("LOAD_CONST", self._constants[source.value, _distinction(source.value)])]

    def _resolve_jumps(self) -> list[int]:
        """Gives the offset of each piece in units, and then that of the end.

        A jump counts from the end of its own piece. One that grows can only make others longer, so
        the sizes settle.
        """
        pieces = self._pieces
        sizes = [len(piece) // UNIT for piece in pieces]
        jumps = [(index, self._labels[label], sizes[index]) for index, _, label in self._jumps]
        is_settled = False
        while not is_settled:
            offsets, is_settled = [0, *accumulate(sizes)], True
            for index, target, shortest in jumps:
                distance = abs(offsets[target] - offsets[index + 1])
                if distance > 0xFF and sizes[index] != (size := shortest + extensions(distance)):
                    sizes[index], is_settled = size, False
        for index, name, label in self._jumps:
            distance = abs(offsets[self._labels[label]] - offsets[index + 1])
            pieces[index] = instruction(name, distance)
        for index, name in self._skips:
            pieces[index] = instruction(name, sizes[index + 1])
        return offsets

    def _code_object(self, offsets: list[int]) -> CodeType:
        routine = self._linear.routine
        shell = ConcreteBytecode()
        shell.consts = [value for value, _ in self._constants]
        shell.names, shell.varnames = [*self._names], [*self._variables]
        shell.argcount = len(routine.parameters)
        shell.name, shell.qualname = routine.title, routine.key
        shell.filename, shell.first_lineno = routine.position.file, max(1, routine.position.line)
        shell.flags = CompilerFlags(CO_OPTIMIZED | CO_NEWLOCALS | CO_GENERATOR * routine.generates)
        widest = max([len(each.operands) for each in routine.instructions()], default=0)
        runs = [(place, stop - start) for place, start, stop in _spans(self._positions, offsets)]
        guarded = [
            (start, stop - start, offsets[self._labels[handler]])
            for handler, start, stop in _spans(self._handlers, offsets)
            if handler is not None
        ]
        return shell.to_code(widest + _SPARE_STACK, compute_exception_stack_depths=False).replace(
            co_code=b"".join(self._pieces),
            co_linetable=line_table(shell.first_lineno, runs),
            co_exceptiontable=exception_table(guarded),
        )


def _distinction(value: object) -> object:
    """What tells a constant from others that are equal to it: 1 from 1.0, or 0.0 from -0.0."""
    return repr(value) if isinstance(value, float | tuple | frozenset) else type(value)


def _spans(changes: list[tuple[int, T]], offsets: list[int]) -> Iterator[tuple[T, int, int]]:
    """Each value of something that changes at certain pieces, with the offsets that it covers."""
    bounds = [*(offsets[index] for index, _ in changes), offsets[-1]]
    for (_, value), (start, stop) in zip(changes, pairwise(bounds), strict=True):
        if start < stop:
            yield value, start, stop
