"""Lowering statements, each of whose resumption points begins a block."""

from __future__ import annotations

from typing import NamedTuple

from conicon.compiler.fastpaths.primitives import not_null, successor
from conicon.compiler.ir.graph import Block, Constant, Local, Operand
from conicon.compiler.lower.builder import NULL
from conicon.ez.compiler import fast_paths
from conicon.ez.compiler.assignment import Assignments
from conicon.ez.kernel import calls
from conicon.ez.kernel.frames import ENTRY, Mode
from conicon.ez.syntax import tree
from conicon.ez.syntax.outline import Outline
from conicon.ez.syntax.tree import Node
from conicon.ez.values import subscripts


class Loop(NamedTuple):
    again: Block
    done: Block


class Statements(Assignments):
    def __init__(self, outline: Outline, mode: Mode) -> None:
        super().__init__(outline, mode)
        self._loops: list[Loop] = []
        self.result = Local()  # of the last expression, where that is wanted
        self._last_point = len(outline.points)

    def lower(self) -> None:
        body = self.outline.body
        self.move(self.result, NULL)
        if self.in_table:
            self._begin_point(1)
        else:
            self.allow_preemption(ENTRY)
        for declared in body.declared:
            if declared.initial:
                self.write(declared.name.name, self.require(declared.initial, absent := Block()))
                self.enter(absent)
        for statement in body.statements:
            self._statement(statement)
        self._point(self._last_point)
        self._leave(1)
        self.finish(NULL if body.is_specification else self.result)

    def _point(self, number: int) -> None:
        if self.mode is Mode.STEPPED:
            self._leave(number)
            self.finish(self.result)
        if self.in_table:
            self._begin_point(number)

    def _begin_point(self, number: int) -> None:
        self.enter(block := Block())
        self.places[-number] = block, [*self.pending]

    def _mark(self, node: Node) -> None:
        self._point(self.outline.numbers[node])

    def _leave(self, number: int) -> None:
        if self.in_table:
            loops = self.op(fast_paths.listed, *self.pending[self.outline.uses_arg :])
            self.op(calls.leave, self.activation, Constant(number), loops)

    def _expression(self, node: Node, is_wanted: bool = False) -> None:
        if is_wanted or self.mode is Mode.STEPPED:
            self.move(self.result, self.value(node))
        else:
            self.evaluate(node)

    def _condition(self, node: Node, absent: Block) -> None:
        self._mark(node)
        if not isinstance(node, tree.Omitted):
            value = self.require(node, absent)
            if self.mode is Mode.STEPPED:
                self.move(self.result, value)

    def _statement(self, node: Node) -> None:
        if not isinstance(node, tree.Compound):
            self._mark(node)
        match node:
            case tree.Compound():
                for statement in node.statements:
                    self._statement(statement)
            case tree.Evaluate():
                body = self.outline.body
                gives_result = not body.is_specification and node is body.statements[-1]
                self._expression(node.expression, gives_result)
            case tree.If():
                self._if(node)
            case tree.While() | tree.For():
                self._loop(node)
            case tree.ForIn():
                self._for_in(node)
            case tree.Return():
                self._mark(node.value)
                value = self.snapshot(self.value(node.value))
                following = self.outline.following[node]
                self._leave(1 if following == self._last_point else following)
                self.finish(value)
            case tree.Break():
                self.jump(self._loops[-1].done)
            case tree.Continue():
                self.jump(self._loops[-1].again)

    def _if(self, node: tree.If) -> None:
        otherwise, done = Block(), Block()
        self._condition(node.condition, otherwise)
        self._statement(node.then)
        with self.aside(otherwise, done):
            if node.otherwise:
                self._statement(node.otherwise)
        self.enter(done)

    def _loop(self, node: tree.While | tree.For) -> None:
        if isinstance(node, tree.For):
            self._mark(node.initial)
            self._expression(node.initial)
        loop, head = Loop(Block(), Block()), self.start_loop()
        self.allow_preemption(self.at(node.start))
        self._condition(node.condition, loop.done)
        self._body(node.body, loop)
        if isinstance(node, tree.For):
            self._mark(node.step)
            self._expression(node.step)
        self.jump(head)
        self.block = loop.done

    def _for_in(self, node: tree.ForIn) -> None:
        self._mark(node.subject)
        subject = self.copy(self.value(node.subject))
        state: list[Operand] = [subject, keys := self.op(subscripts.keys_of, subject)]
        state.append(visited := self.copy(Constant(0)))
        loop = Loop(Block(), Block())
        with self.holding():
            self.pending += state
            head = self.start_loop()
            self.allow_preemption(self.at(node.start))
            self._mark(node.variable)
            self.op(successor, visited, target=visited)
            key = self.op(not_null, self.op(subscripts.index, keys, visited), fail=loop.done)
            self.op(subscripts.still_has, subject, key, fail=head)
            with self.holding():
                self.hold(key)
                self.store(self.prepare(node.variable), key, assigned := Block())
            self.enter(assigned)
            self._body(node.body, loop)
            self.jump(head)
        self.block = loop.done

    def _body(self, body: Node, loop: Loop) -> None:
        self._loops.append(loop)
        self._statement(body)
        self._loops.pop()
        self.enter(loop.again)
