"""One routine's graph as a C function, or as several if it is long. `frame.h` has the macros.

`f` is the frame, `v` is its slots, and `r` is the latest result. An operation borrows its operands
and gives a new reference. A routine takes over the references in `arguments`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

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
from conicon.compiler.native.inlining import blocks_in_short_loops, is_short, shortcut_for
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


@dataclass(eq=False)
class _Part:
    """One C function, as far as it has been written."""

    name: str
    blocks: list[Block]
    is_plain: bool  # see `budget`
    lines: list[str | Block] = field(default_factory=list)
    file: str = ""  # of the latest `#line`
    variables: set[Local] = field(default_factory=set)  # the named ones that it uses
    entries: dict[int, str] = field(default_factory=dict)  # the label for each of its states
    detours: dict[tuple[Block, int], str] = field(default_factory=dict)  # by end and what dies


class RoutineWriter:
    def __init__(
        self,
        routine: Routine,
        runs: list[list[Block]],
        plain: set[Block],
        linkage: Linkage,
        name_of: Callable[[Routine], str],
    ):
        self._routine = routine
        self._linkage = linkage
        self._name_of = name_of
        self._parts = [
            _Part(f"{name_of(routine)}_part{number}", run, run[0] in plain)
            for number, run in enumerate(runs)
        ]
        self._part_of = {block: part for part in self._parts for block in part.blocks}
        self._part = self._parts[0]  # that is being written
        self._states = [self._part]  # the part to enter for each value of `f->state`
        self._state_of: dict[Block, int] = {}  # for the blocks that other parts go to
        self.slots = Slots(routine)
        self.first_site = linkage.site(routine.position.line)
        self.versions: set[Version] = set()
        self._liveness = self.slots.liveness
        self._labels = {block: f"L{index}" for index, block in enumerate(routine.blocks)}
        self._targets: set[Block] = set()
        self._heads = set(loop_heads(routine.blocks))
        self._looping = blocks_in_short_loops(routine) - plain
        self._inlined = {*routine.blocks} - plain if is_short(routine) else self._looping
        self._takes_shortcuts = False
        self._overwritten: dict[Instruction, Operand | None] = {}  # by a move of each one's result
        self._suffix = ""  # for the names of inline functions: see `inlining`

    def text(self) -> str:
        routine, name = self._routine, self._name_of(self._routine)
        unset = self._liveness.live_in[routine.blocks[0]] & ~self._mask([*routine.parameters])
        self._part.lines += [f"    {self._slot(each)} = NIL;" for each in self.slots.members(unset)]
        for part in self._parts:
            self._write(part)
        opening = "BEGIN_PART;" if routine.generates else f"BEGIN_FUNCTION(&{name}_routine);"
        if len(self._parts) == 1:
            body = self._body(self._part, opening)
            return self._function(name, not routine.generates, body, self._part.is_plain)
        parts = [
            self._function(part.name, False, self._body(part, "BEGIN_PART;"), part.is_plain)
            for part in self._parts
        ]
        body = [
            f"    static const Code parts[] = {{{', '.join(part.name for part in self._states)}}};",
            f"    {opening}",
            *([] if routine.generates else ["    f->state = 0;"]),
            "    return run_parts(f, parts);",
        ]
        return "\n".join([*parts, self._function(name, not routine.generates, body, False)])

    def operands_on_stack(self) -> int:
        """The most that one call may keep on the C stack. Plain code never reuses their room."""
        most = 0
        for part in self._parts:
            counts = [len(each.operands) for block in part.blocks for each in block.instructions]
            most = max(most, sum(counts) if part.is_plain else max(counts, default=0))
        return most

    def _function(self, name: str, takes_caller: bool, body: list[str], is_plain: bool) -> str:
        at = self._routine.position
        place = f"#line {max(1, at.line)} {string_literal(at.file)}"
        parameter = "Frame *caller" if takes_caller else "register Frame *f"
        heading = f"{'PLAIN ' * is_plain}static Value {name}({parameter})"
        return "\n".join([place, heading, "{", *body, "}", ""])

    def _body(self, part: _Part, opening: str) -> list[str]:
        index = self.slots.index
        named = [
            f"{self._name(o)} = {index[o]}" for o in sorted(part.variables, key=index.__getitem__)
        ]
        cases = [f"case {state}: goto {label};" for state, label in part.entries.items()]
        return [
            *([f"    enum {{ {', '.join(named)} }};"] if named else []),
            f"    {opening}",
            *([f"    switch (f->state) {{ {' '.join(cases)} }}"] if cases else []),
            *(
                f"{self._labels[line]}:" if isinstance(line, Block) else line
                for line in part.lines
                if not isinstance(line, Block) or line in self._targets
            ),
            "    END;",
        ]

    def _write(self, part: _Part) -> None:
        self._part = part
        for block, following in zip(part.blocks, [*part.blocks[1:], None], strict=True):
            self._suffix = "" if block in self._inlined else versions.OUTLINED
            self._block(block, following)
        for (block, dying), label in part.detours.items():
            self._suffix = "" if block in self._inlined else versions.OUTLINED
            part.lines.append(" ".join([f"{label}:", *self._drops(dying), self._jump(block)]))

    def _block(self, block: Block, following: Block | None) -> None:
        self._part.lines.append(block)
        if block in self._heads:
            at = block.contents()[0].position
            self._add(at, [f"POLL({self._linkage.site(at.line)});"])
        self._takes_shortcuts = block in self._looping
        self._overwritten = {
            each: move.target
            for each, move in pairwise(block.instructions)
            if type(move) is Move and move.operands[0] is each.target
        }
        live = self._liveness.live_in[block]
        for instruction, after in reversed(self._liveness.backwards(block)):
            self._add(instruction.position, self._instruction(instruction, live, after))
            live = after
        self._add(block.terminator.position, self._terminator(block.terminator, live, following))

    def _add(self, position: Position, statements: list[str]) -> None:
        if statements:
            part = self._part
            file = "" if position.file == part.file else " " + string_literal(position.file)
            part.file = position.file
            part.lines += [f"#line {max(1, position.line)}{file}", "    " + " ".join(statements)]

    # Operands

    def _mask(self, operands: list[Operand]) -> int:
        return self._liveness.mask(operands)

    def _name(self, local: Local) -> str:
        return identifier("v_" if local.name.isidentifier() else "hidden", local.name)

    def _slot(self, local: Local) -> str:
        if not local.name:
            return f"v[{self.slots.index[local]}]"
        self._part.variables.add(local)
        return f"v[{self._name(local)}]"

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
        state = self._new_state(self._part, f"resume{len(self._states)}")
        result = instruction.operands[0]
        drops = self._drops(dying & ~self._mask([result]))
        return [*drops, f"SUSPEND({state}, {self._owned(result, dying)});"]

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
        shortcut = shortcut_for(version) if self._takes_shortcuts else None
        call = f"{version.name}({', '.join(self._arguments(op, shortcut or version, site, dying))})"
        call = f"QUICK({call})" if shortcut else call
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
        is_last_use = first in (op.target, self._overwritten.get(op)) or self._mask([first]) & dying
        is_spare = isinstance(first, Local | Global) and is_last_use and first not in others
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
        dying, detours = owned & ~self._liveness.live_in[block], self._part.detours
        if dying or self._part_of[block] is not self._part:
            return detours.setdefault((block, dying), f"{self._labels[block]}_{len(detours)}")
        self._targets.add(block)
        return self._labels[block]

    def _jump(self, block: Block) -> str:
        """The end of a detour."""
        self._targets.add(block)
        if self._part_of[block] is self._part:
            return f"goto {self._labels[block]};"
        if block not in self._state_of:
            self._state_of[block] = self._new_state(self._part_of[block], self._labels[block])
        return f"JUMP({self._state_of[block]});"

    def _new_state(self, part: _Part, label: str) -> int:
        part.entries[len(self._states)] = label
        self._states.append(part)
        return len(self._states) - 1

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
