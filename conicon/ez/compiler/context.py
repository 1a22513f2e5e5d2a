"""The state of lowering one procedure: its variables, and the places where it can be suspended."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths.primitives import cell_value
from conicon.compiler.ir.graph import Block, Constant, Local, Module, Operand, Symbol
from conicon.compiler.lower.builder import Builder
from conicon.ez.compiler import fast_paths
from conicon.ez.kernel import revision
from conicon.ez.kernel.frames import Mode
from conicon.ez.kernel.machine import get_root, set_root
from conicon.ez.syntax import tree
from conicon.ez.syntax.outline import ROOT, Outline


class Context(Builder):
    def __init__(self, outline: Outline, mode: Mode) -> None:
        super().__init__(Position("<ez>", 1, 0, 0, ""), converts_errors=False)
        self.outline = outline
        self.mode = mode
        self.module = Module()
        # Inline code is slow to make, and repays that only if it is run more than once.
        self.is_fast = outline.has_loop or outline.body.is_specification
        self.in_table = mode in (Mode.ACTIVATED, Mode.STEPPED)
        # The values themselves or, in a table, their cells.
        self.locals = {name: Local(name) for name in outline.variables}
        self.activation = Local("<activation>")
        self.delivered = Local("<delivered>")  # the result of the call that is resumed
        self.actuals = Local("<actuals>")
        # The operands evaluated and not yet used. A frame stores them, so their order and number
        # at each place are part of the workspace format.
        self.pending: list[Operand] = [self.actuals] if outline.uses_arg else []
        self.places: dict[int, tuple[Block, list[Operand]]] = {}  # where each is resumed
        self.saving = Block()  # saves the frame, from `saved_place` and `saved_pending`
        self.saved_place, self.saved_pending = Local(), Local()
        self._nested = {each.body: number for number, each in enumerate(outline.nested)}

    def at(self, offset: int) -> int:
        """Sets the source position of the code that follows, and returns it."""
        position = offset - self.outline.body.start + 1
        self.position = self.position._replace(line=position)
        return position

    @contextmanager
    def holding(self) -> Iterator[None]:
        """What is held inside is dropped afterwards."""
        depth = len(self.pending)
        yield
        del self.pending[depth:]

    def hold(self, operand: Operand) -> Operand:
        self.pending.append(held := self.snapshot(operand))
        return held

    def suspension(self, place: int, resumed: Block) -> Block:
        """A block that saves the frame, which later goes on at `resumed`."""
        self.places[place] = resumed, [*self.pending]
        with self.aside(saves := Block(), self.saving):
            self.move(self.saved_place, Constant(place))
            self.op(fast_paths.listed, *self.pending, target=self.saved_pending)
        return saves

    def allow_preemption(self, place: int) -> None:
        onward = Block()
        self.op(fast_paths.unless_interrupted, fail=self.suspension(place, onward))
        self.enter(onward)

    def external(self, kind: str, *arguments: Any) -> Symbol:
        """Something that `functions` puts in the namespace."""
        return self.module.define(".".join(map(str, (kind, *arguments))), kind, *arguments)

    def nested_procedure(self, body: tree.Body) -> Symbol:
        return self.external("nested", self._nested[body])

    def read(self, name: str) -> Operand:
        if name in self.locals and not self.in_table:
            return self.locals[name]
        if name == ROOT and name not in self.locals:
            return self.op(get_root)
        return self.op(cell_value, self._cell(name))

    def write(self, name: str, value: Operand) -> None:
        if name in self.locals and not self.in_table:
            self.move(self.locals[name], value)
        elif name == ROOT and name not in self.locals:
            self.op(set_root, value)
        else:
            self.op(revision.assign_cell, self._cell(name), value)

    def _cell(self, name: str) -> Operand:
        return self.locals.get(name) or self.external("cell", name)
