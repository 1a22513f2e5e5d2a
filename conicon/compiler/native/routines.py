"""One routine's graph as a C function. `frame.h` defines the macros that it uses.

`f` is the frame, `v` is its slots, and `r` is the latest result. An operation borrows its operands
and gives a new reference. A routine takes over the references in `arguments`.
"""

import re
from collections.abc import Callable

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths.templates import converted_constant
from conicon.compiler.ir.flow import loop_heads
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Global,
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
from conicon.compiler.native import versions
from conicon.compiler.native.inlining import blocks_worth_inlining
from conicon.compiler.native.linkage import Linkage, literal_for
from conicon.compiler.native.slots import Slots, gives_immediate
from conicon.compiler.native.versions import Version, version_of

_NULL = Constant(None)


def identifier(prefix: str, name: str) -> str:
    return prefix + re.sub(r"[^A-Za-z0-9_]", "_", name)


def string_literal(text: str) -> str:
    """Only characters that can mean nothing to C are written as they are."""
    codes = text.encode("utf-8", "surrogateescape")
    plain = re.sub(rb"[^A-Za-z0-9_./ +-]", lambda match: b"\\%03o" % match[0][0], codes)
    return f'"{plain.decode()}"'


class RoutineWriter:
    def __init__(self, routine: Routine, linkage: Linkage, name_of: Callable[[Routine], str]):
        self._routine = routine
        self._linkage = linkage
        self._name_of = name_of
        self.slots = Slots(routine)
        self.first_site = linkage.site(routine.position.line)
        self.versions: set[Version] = set()
        self._liveness = self.slots.liveness
        self._labels = {block: f"L{index}" for index, block in enumerate(routine.blocks)}
        self._targets: set[Block] = set()
        self._detours: dict[tuple[Block, int], str] = {}  # by their ends, and what they drop
        self._resumptions = 0
        self._lines: list[str | Block] = []
        self._file = ""
        self._suffix = ""  # for the names of inline functions: see `inlining`

    def text(self) -> str:
        routine = self._routine
        heads, inlined = set(loop_heads(routine.blocks)), blocks_worth_inlining(routine)
        unset = self._liveness.live_in[routine.blocks[0]] & ~self._mask([*routine.parameters])
        for local in self.slots.members(unset):
            self._lines.append(f"    {self._slot(local)} = NIL;")
        for block, following in zip(routine.blocks, [*routine.blocks[1:], None], strict=True):
            self._suffix = "" if block in inlined else versions.OUTLINED
            self._block(block, following, block in heads)
        for (block, dying), label in self._detours.items():
            self._suffix = "" if block in inlined else versions.OUTLINED
            self._lines.append(f"{label}: {' '.join(self._drops(dying))} {self._goto(block)}")
        body = [
            f"{self._labels[line]}:" if isinstance(line, Block) else line
            for line in self._lines
            if not isinstance(line, Block) or line in self._targets
        ]
        return "\n".join([*self._opening(), *body, "    END;", "}", ""])

    def _opening(self) -> list[str]:
        routine, name = self._routine, self._name_of(self._routine)
        place = f"#line {max(1, routine.position.line)} {string_literal(routine.position.file)}"
        lines = [
            place,
            f"static Value {name}(Frame *{'f' if routine.generates else 'caller'})",
            "{",
        ]
        named = [f"{self._name(o)} = {self.slots.index[o]}" for o in self.slots.pinned if o.name]
        if named:
            lines.append(f"    enum {{ {', '.join(named)} }};")
        if not routine.generates:
            return [*lines, f"    BEGIN_FUNCTION(&{name}_routine);"]
        cases = [f"case {n}: goto resume{n};" for n in range(1, self._resumptions + 1)]
        return [*lines, "    BEGIN_GENERATOR;", f"    switch (f->state) {{ {' '.join(cases)} }}"]

    def _block(self, block: Block, following: Block | None, is_loop_head: bool) -> None:
        self._lines.append(block)
        if is_loop_head:
            at = block.contents()[0].position
            self._add(at, [f"POLL({self._linkage.site(at.line)});"])
        live = self._liveness.live_in[block]
        for instruction, after in reversed(self._liveness.backwards(block)):
            self._add(instruction.position, self._instruction(instruction, live, after))
            live = after
        self._add(block.terminator.position, self._terminator(block.terminator, live, following))

    def _add(self, position: Position, statements: list[str]) -> None:
        if statements:
            file = "" if position.file == self._file else " " + string_literal(position.file)
            self._file = position.file
            self._lines += [f"#line {max(1, position.line)}{file}", "    " + " ".join(statements)]

    # Operands

    def _mask(self, operands: list[Operand]) -> int:
        return self._liveness.mask(operands)

    def _name(self, local: Local) -> str:
        return identifier("v_" if local.name.isidentifier() else "hidden", local.name)

    def _slot(self, local: Local) -> str:
        return f"v[{self._name(local) if local.name else self.slots.index[local]}]"

    def _borrowed(self, operand: Operand) -> str:
        if isinstance(operand, Local):
            return self._slot(operand)
        if isinstance(operand, Constant) and (literal := literal_for(operand.value)):
            return literal
        place = self._linkage.place_of(operand)
        return f"GLOBAL({place})" if isinstance(operand, Global) else f"CONSTANT({place})"

    def _owned(self, operand: Operand, dying: int) -> str:
        """A reference that can be handed on. A dying local gives up its own."""
        if self._mask([operand]) & dying:
            return f"take(&{self._borrowed(operand)})"
        text = self._borrowed(operand)
        is_literal = isinstance(operand, Constant) and literal_for(operand.value)
        return (
            text if is_literal or operand in self.slots.uncounted else f"keep{self._suffix}({text})"
        )

    def _drops(self, dying: int) -> list[str]:
        return [f"drop{self._suffix}(&{self._slot(local)});" for local in self.slots.members(dying)]

    def _store(self, instruction: Instruction, value: str, after: int) -> list[str]:
        """The target, unless it is pinned, has been dropped by now."""
        target = instruction.target
        if isinstance(target, Global) or target in self.slots.pinned:
            assert target is not None
            if target not in self.slots.uncounted:
                return [f"assign{self._suffix}(&{self._borrowed(target)}, {value});"]
        elif target is None or not after & self._mask([target]):
            return [] if gives_immediate(instruction) else [f"release{self._suffix}({value});"]
        return [f"{self._borrowed(target)} = {value};"]

    # Instructions

    def _instruction(self, instruction: Instruction, before: int, after: int) -> list[str]:
        target = [instruction.target] if instruction.target else []
        owned = before & self.slots.transient
        dying = owned & ~(after & ~self._mask([*target]))
        match instruction:
            case Move() | Release():
                return self._move(instruction, dying, after)
            case Yield():
                return self._yield(instruction, dying)
            case Call():
                return self._call(instruction, owned, dying, after)
            case Next():
                site = self._plain_site(instruction)
                call = f"next_result(AT({site}), {self._borrowed(instruction.operands[0])})"
                run, is_wanted = self._run(instruction, site, call, owned), True
            case Op():
                run, is_wanted = self._operation(instruction, owned, dying)
        store = self._store(instruction, "r", after) if is_wanted else []
        return [run, *self._drops(dying), *store]

    def _move(self, move: Instruction, dying: int, after: int) -> list[str]:
        source = move.operands[0] if move.operands else _NULL
        value, drops = self._owned(source, dying), self._drops(dying & ~self._mask([source]))
        return [*drops, *self._store(move, value, after)]

    def _yield(self, instruction: Yield, dying: int) -> list[str]:
        self._resumptions += 1
        result = instruction.operands[0]
        drops = self._drops(dying & ~self._mask([result]))
        return [*drops, f"SUSPEND({self._resumptions}, {self._owned(result, dying)});"]

    def _call(self, call: Call, owned: int, dying: int, after: int) -> list[str]:
        given = dying & self._mask(call.operands)
        if call.fail:
            given &= ~self._liveness.live_in[call.fail]
        last_use = {each: index for index, each in enumerate(call.operands)}
        statements = [
            f"arguments[{index}] = {self._owned(each, given if last_use[each] == index else 0)};"
            for index, each in enumerate(call.operands)
        ]
        self._linkage.place_of(Symbol(call.routine.key))  # so that it is reached
        site, callee = self._plain_site(call), self._name_of(call.routine)
        if call.routine.generates:
            text = f"new_generator(&{callee}_routine)"
        else:
            text = f"{callee}(AT({site}))"
        statements.append(self._run(call, site, text, owned & ~given))
        return [*statements, *self._drops(dying & ~given), *self._store(call, "r", after)]

    def _plain_site(self, each: Instruction) -> int:
        return self._linkage.site(each.position.line, bool(each.fail), bool(each.rescue))

    def _operation(self, op: Op, owned: int, dying: int) -> tuple[str, bool]:
        """The statement, and whether it leaves a result in `r`."""
        version = version_of(op.function, len(op.operands))
        site = self._linkage.site_with_stub(op, self.slots.index, is_usual=version is None)
        if version is None:
            call = f"SLOW /* {op.function.__name__} */"
            return self._run(op, site, call, owned), op.target is not None
        version = version.outlined() if self._suffix else version
        self.versions.add(version)
        call = f"{version.name}({', '.join(self._arguments(op, version, site, dying))})"
        is_wanted = op.target is not None or versions.WANTED not in version.parameters
        return self._run(op, site, call, owned), is_wanted

    def _arguments(self, op: Op, version: Version, site: int, dying: int) -> list[str]:
        operands = [
            Constant(converted_constant(op.function, index, each.value))
            if isinstance(each, Constant)
            else each
            for index, each in enumerate(op.operands)
        ]
        arguments = []
        for parameter in version.parameters:
            match parameter:
                case versions.CALLER:
                    arguments.append(f"AT({site})")
                case versions.WANTED:
                    arguments.append("false" if op.target is None else "true")
                case versions.SPARE:
                    arguments.append(self._spare(op, dying))
                case versions.COUNT:
                    arguments.append(str(len(operands)))
                case versions.REST:
                    listed = ", ".join(map(self._borrowed, operands))
                    arguments.append(f"VALUES({listed})" if operands else "NULL")
                case versions.FIELD:
                    name = operands.pop(0)
                    assert isinstance(name, Constant)
                    arguments.append(f"&fields[{self._linkage.field(name.value)}]")
                case _:
                    arguments.append(self._borrowed(operands.pop(0)))
        return arguments

    def _spare(self, op: Op, dying: int) -> str:
        first, *others = op.operands
        is_last_use = first is op.target or self._mask([first]) & dying
        is_spare = isinstance(first, Local) and is_last_use and first not in others
        return f"&{self._borrowed(first)}" if is_spare else "NULL"

    def _run(self, instruction: Instruction, site: int, call: str, owned: int) -> str:
        failed = self._edge(instruction.fail, owned) if instruction.fail else "raised"
        if instruction.rescue:
            return (
                f"TRY_OR_RESCUE({site}, {call}, {failed}, {self._edge(instruction.rescue, owned)});"
            )
        if instruction.fail:
            return f"TRY{self._suffix.upper()}({site}, {call}, {failed});"
        return f"RUN{self._suffix.upper()}({site}, {call});"

    # Edges

    def _edge(self, block: Block, owned: int) -> str:
        """The label to go to, so that what is dead in `block` is dropped on the way."""
        if dying := owned & ~self._liveness.live_in[block]:
            label = f"{self._labels[block]}_{len(self._detours)}"
            return self._detours.setdefault((block, dying), label)
        self._targets.add(block)
        return self._labels[block]

    def _goto(self, block: Block, owned: int = 0) -> str:
        return f"goto {self._edge(block, owned)};"

    def _terminator(self, end: Terminator, live: int, following: Block | None) -> list[str]:
        owned = live & self.slots.transient
        if isinstance(end, Return):
            if self._routine.generates:
                return ["return finish(f);"]
            return [f"return leave(f, {self._owned(end.operands[0], owned)});"]
        if isinstance(end, Switch):
            *others, last = end.targets
            cases = [f"case {n}: {self._goto(block, owned)}" for n, block in enumerate(others)]
            selector = f"small_of({self._borrowed(end.operands[0])})"
            return [f"switch ({selector}) {{", *cases, f"default: {self._goto(last, owned)} }}"]
        return [] if end.targets[0] is following else [self._goto(end.targets[0])]
