"""The whole IR.

A routine is a graph of blocks. A block is a run of instructions and a terminator. An instruction
that fails leaves its block by a side exit, without having set its target.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import Any

from conicon.compiler.diagnostics import Position
from conicon.compiler.interning import Interned
from conicon.compiler.ir.kinds import ANY
from conicon.runtime.declare import Builtin

Function = Callable[..., Any]


# Operands


@dataclass(eq=False, slots=True)
class Local:
    """A variable of the user's, or a temporary if it has no name."""

    name: str = ""
    held: bool = False  # what it holds must stay alive until it is released


class Global(Interned):
    __slots__ = ("key",)

    key: str


@dataclass(eq=False, slots=True)
class Constant:
    """It may be shared, so its value is never changed."""

    value: Any


class Symbol(Interned):
    """An entry of the module that never changes."""

    __slots__ = ("key",)

    key: str


Operand = Local | Global | Constant | Symbol


# Instructions


@dataclass(eq=False, repr=False, slots=True)
class Instruction:
    """Its subclasses say what it does."""

    target: Local | Global | None
    operands: list[Operand]
    position: Position
    fail: Block | None = None
    rescue: Block | None = None  # where to go if &error turns an error into failure
    kinds: list[int] | None = None  # of the operands, once they have been inferred

    def operand_kinds(self) -> list[int]:
        return [ANY] * len(self.operands) if self.kinds is None else self.kinds

    def copy(self) -> Instruction:
        """A shallow copy, many times quicker than `dataclasses.replace` makes it."""
        return self._copy_with()

    def _copy_with(self, **rest: Any) -> Instruction:
        return type(self)(
            self.target, self.operands, self.position, self.fail, self.rescue, self.kinds, **rest
        )


class Move(Instruction):
    """Copies its operand."""

    __slots__ = ()


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Op(Instruction):
    """Applies a function of the runtime, or a built-in with its defaults and conversions."""

    function: Function
    builtin: Builtin | None = None
    proved: frozenset[str] = frozenset()  # facts that its fast path may rely on

    def copy(self) -> Instruction:
        return self._copy_with(function=self.function, builtin=self.builtin, proved=self.proved)


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Call(Instruction):
    """Calls a routine, with one operand for each parameter. A generator gives an iterator."""

    routine: Routine

    def copy(self) -> Instruction:
        return self._copy_with(routine=self.routine)


class Next(Instruction):
    """Takes the next result of an iterator."""

    __slots__ = ()


class Yield(Instruction):
    """Suspends with its operand."""

    __slots__ = ()


class Release(Instruction):
    """Drops what its target holds, because something waits for that to be freed."""

    __slots__ = ()


# Terminators


@dataclass(eq=False, repr=False, slots=True)
class Terminator:
    """The end of a block."""

    operands: list[Operand]
    targets: list[Block]
    position: Position

    def going_to(self, targets: list[Block]) -> Terminator:
        return type(self)(self.operands, targets, self.position)


class Jump(Terminator):
    """Goes to its one target."""

    __slots__ = ()


class Switch(Terminator):
    """Goes to the target whose index is its operand."""

    __slots__ = ()


class Return(Terminator):
    """Ends the routine with its operand, which is FAIL for failure. A generator has none."""

    __slots__ = ()


@dataclass(eq=False, repr=False, slots=True)
class Block:
    """Control enters only at its start."""

    instructions: list[Instruction] = field(default_factory=list)
    terminator: Terminator = field(init=False)

    def contents(self) -> list[Instruction | Terminator]:
        return [*self.instructions, self.terminator]

    def successors(self) -> list[Block]:
        """One for each edge."""
        exits = []
        for instruction in self.instructions:
            if instruction.fail:
                exits.append(instruction.fail)
            if instruction.rescue:
                exits.append(instruction.rescue)
        return exits + self.terminator.targets

    def redirect(self, replacement: Callable[[Block], Block]) -> None:
        for instruction in self.instructions:
            instruction.fail = instruction.fail and replacement(instruction.fail)
            instruction.rescue = instruction.rescue and replacement(instruction.rescue)
        self.terminator.targets = [replacement(block) for block in self.terminator.targets]


@dataclass(eq=False, repr=False)
class Routine:
    """A procedure, or the body of a `create` or of an arm of `!`. The first block is the entry."""

    key: str
    title: str
    role: str
    position: Position
    generates: bool
    parameters: list[Local] = field(default_factory=list)
    variables: list[Local] = field(default_factory=list)  # named, and null at first
    shown: list[Local] = field(default_factory=list)  # read by tracebacks and `display`
    header: tuple[str, ...] = ()  # the names of the procedure's parameters
    statics: tuple[tuple[str, str], ...] = ()  # names and keys
    blocks: list[Block] = field(default_factory=list)

    def instructions(self) -> Iterator[Instruction]:
        return chain.from_iterable(map(attrgetter("instructions"), self.blocks))

    def applies(self, *functions: Function) -> bool:
        """Whether some `Op` has one of the functions. It lets a pass skip most routines."""
        for each in self.instructions():
            if type(each) is Op and each.function in functions:
                return True
        return False


@dataclass(eq=False, repr=False)
class Module:
    """`definitions` say how to make each entry but a routine: see `conicon.runtime.program`."""

    routines: dict[str, Routine] = field(default_factory=dict)
    definitions: dict[str, tuple[str, tuple[Any, ...]]] = field(default_factory=dict)
    global_keys: list[tuple[str, str, str]] = field(default_factory=list)  # dialect, name, key
    features: set[str] = field(default_factory=set)
    has_conicon: bool = True  # false if every procedure is in Icon

    def define(self, key: str, kind: str, *arguments: Any) -> Symbol:
        self.definitions.setdefault(key, (kind, arguments))
        return Symbol(key)
