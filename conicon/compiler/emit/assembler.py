"""From steps to a code object, through `bytecode`."""

from collections import defaultdict
from inspect import CO_GENERATOR, CO_NEWLOCALS, CO_OPTIMIZED
from types import CodeType
from typing import Any

import bytecode
from bytecode import CompilerFlags, Instr
from bytecode.instr import InstrLocation, TryBegin, TryEnd

from conicon.compiler.diagnostics import Position
from conicon.compiler.emit import versions
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.emit.routines import linearise, slot_names
from conicon.compiler.fastpaths.steps import JUMPS, OPPOSITE, Import, Label, Scratch, StackOp, Step
from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import Constant, Local, Routine

# A conditional jump over more steps than this may need an EXTENDED_ARG, which would slow the path
# that does not jump, and keep CPython 3.11 from specialising the comparison before it.
_NEAR = 70
_SPARE_STACK = 12

# `bytecode` packs these into a byte that has room for seven bits, which ruins the line table.
_UNENCODABLE_COLUMNS = range(128, 256)


def assemble(routine: Routine, namespace: Namespace, fast: bool) -> CodeType:
    liveness = Liveness(routine)
    steps = linearise(routine, liveness, fast)
    code = bytecode.Bytecode(
        _Assembler(namespace, slot_names(routine, liveness, steps)).run(routine, steps)
    )
    code.argnames = [parameter.name for parameter in routine.parameters]
    code.argcount = len(code.argnames)
    code.name, code.qualname = routine.title, routine.key
    code.filename, code.first_lineno = routine.position.file, max(1, routine.position.line)
    code.flags = CompilerFlags(CO_OPTIMIZED | CO_NEWLOCALS | CO_GENERATOR * routine.generates)
    widest = max([len(instruction.operands) for instruction in routine.instructions()], default=0)
    return code.to_code(
        compute_jumps_passes=100,
        stacksize=widest + _SPARE_STACK,
        compute_exception_stack_depths=False,
    )


def _location(position: Position) -> InstrLocation:
    line = max(1, position.line)
    end = position.column + position.width
    if end in _UNENCODABLE_COLUMNS or position.column in _UNENCODABLE_COLUMNS:
        return InstrLocation(line, line, None, None)
    return InstrLocation(line, line, position.column, end)


class _Assembler:
    def __init__(self, namespace: Namespace, slots: dict[Local, str]) -> None:
        self._namespace = namespace
        self._slots = slots
        self._labels: dict[Label, bytecode.Label] = defaultdict(bytecode.Label)
        self._code: list[Any] = []

    def run(self, routine: Routine, steps: list[Step]) -> list[Any]:
        places = {
            step.argument: index for index, step in enumerate(steps) if step.op is StackOp.LABEL
        }
        position, previous = routine.position, StackOp.LABEL
        handler, region, location = None, None, _location(position)
        self._add(versions.prologue(routine.generates), location)
        for index, step in enumerate(steps):
            op = step.op
            if op is StackOp.LABEL:
                self._code.append(self._labels[step.argument])
                previous = op
                continue
            if step.handler is not handler:
                handler = step.handler
                region = self._change_region(region, handler)
            if step.position is not position:
                position = step.position
                location = _location(position)
            if op in JUMPS:
                self._jump(step, places[step.argument] - index, previous, location)
            else:
                self._add(self._encode(step), location)
            previous = op
        self._change_region(region, None)
        return self._code

    def _change_region(self, region: TryBegin | None, handler: Label | None) -> TryBegin | None:
        if region is not None:
            self._code.append(TryEnd(region))
        if handler is None:
            return None
        self._code.append(
            region := TryBegin(self._labels[handler], push_lasti=False, stack_depth=0)
        )
        return region

    def _add(self, opcodes: versions.Opcodes, location: InstrLocation) -> None:
        for name, argument in opcodes:
            self._code.append(Instr(name, argument, location=location))

    def _jump(self, step: Step, distance: int, previous: StackOp, location: InstrLocation) -> None:
        label = self._labels[step.argument]
        jump = [("JUMP_FORWARD" if distance > 0 else "JUMP_BACKWARD", label)]
        if step.op is StackOp.JUMP:
            self._add(jump, location)
        elif step.op is StackOp.NEXT:
            self._add([("FOR_ITER", label)], location)
        elif 0 < distance < _NEAR:
            self._add(versions.forward_branch(step.op, previous, label), location)
        else:
            skip = bytecode.Label()
            self._add(versions.forward_branch(OPPOSITE[step.op], previous, skip) + jump, location)
            self._code.append(skip)

    def _encode(self, step: Step) -> versions.Opcodes:
        if step.op is StackOp.LOAD:
            return self._load(step.argument)
        if step.op is StackOp.CALLABLE:
            return versions.callable_from(self._load(step.argument))
        if step.op is not StackOp.STORE:
            return versions.encode(step.op, step.argument)
        slot = self._slot(step.argument)
        return [("STORE_FAST", slot) if slot else ("STORE_GLOBAL", self._key(step.argument))]

    def _load(self, source: Any) -> versions.Opcodes:
        if slot := self._slot(source):
            return [("LOAD_FAST", slot)]
        key = self._key(source)
        return [("LOAD_CONST", source.value) if key is None else ("LOAD_GLOBAL", (False, key))]

    def _slot(self, source: Any) -> str | None:
        if type(source) is Local:
            return self._slots[source]
        return f"%s{source.index}" if type(source) is Scratch else None

    def _key(self, source: Any) -> str | None:
        if type(source) is Constant:
            return self._namespace.constant(source.value)
        if type(source) is Import:
            return self._namespace.imported(source)
        return self._namespace.need(source.key)
