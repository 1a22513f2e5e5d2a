"""Lowering assignment: to names, entries, sections and `arg(i)`."""

from __future__ import annotations

from dataclasses import dataclass

from conicon.compiler.fastpaths.primitives import not_null, null
from conicon.compiler.ir.graph import Block, Constant, Function, Local, Operand
from conicon.compiler.lower.builder import NULL
from conicon.ez.compiler import fast_paths
from conicon.ez.compiler.expressions import COMPARING, COMPUTING, Expressions
from conicon.ez.kernel import revision
from conicon.ez.syntax import tree
from conicon.ez.syntax.grammar import MOST_ARGUMENTS
from conicon.ez.syntax.tree import Node
from conicon.ez.values import operators, subscripts


@dataclass
class Place:
    """What is assigned to, with its subscripts evaluated. `early` is the subject at that time."""

    node: Node
    parent: Place | None = None
    early: Operand = NULL
    subscripts: tuple[Operand, ...] = ()


class Assignments(Expressions):
    def assign(self, node: tree.Assign, absent: Block) -> Operand:
        with self.holding():
            appended = self._appended(node)
            place = self.prepare(node.target, not appended and _mentions_its_table(node))
            if appended:
                new = self._append(node, place, appended)
            elif node.operator:
                new = self._augmented(node, self.hold(self._fetch(place)), absent)
            else:
                new = self.require(node.value, absent)
        new = self.snapshot(new)
        self.at(node.at)
        self.store(place, new, absent)
        return new

    def _augmented(self, node: tree.Assign, old: Operand, absent: Block) -> Operand:
        if node.operator in ("|", "&"):
            left_absent = Block() if node.operator == "|" else absent
            self.op(not_null, old, fail=left_absent)
            return self.logic(node.operator, old, left_absent, node.value, absent)
        right = self.value(node.value)
        self.at(node.at)
        return self.op((COMPUTING | COMPARING)[node.operator], old, right, fail=absent)

    def _appended(self, node: tree.Assign) -> list[Node]:
        """`x` and `y` in `s = s || x || y`, and `x` in `s ||= x`."""
        if node.operator:
            return [node.value] if node.operator == "||" else []
        leftmost, pieces = node.value, []
        while isinstance(leftmost, tree.Binary) and leftmost.operator == "||":
            pieces.append(leftmost.right)
            leftmost = leftmost.left
        if len(pieces) > MOST_ARGUMENTS or self._text(leftmost) != self._text(node.target):
            return []
        has_effects = any(isinstance(each, tree.Call | tree.Assign) for each in tree.walk(leftmost))
        return [] if has_effects else pieces[::-1]

    def _text(self, node: Node) -> str:
        base = self.outline.body.start
        return self.outline.source[node.start - base : node.stop - base]

    def _append(self, node: tree.Assign, place: Place, appended: list[Node]) -> Operand:
        """Clears the variable first, since CPython extends only an unshared string in place."""
        self.hold(whole := self.copy(self._fetch(place)))
        pieces = [self.hold(self.value(each)) for each in appended]
        self.at(node.at)
        general, done = Block(), Block()
        tail = self.op(operators.tail_of_string, whole, *pieces, fail=general)
        self._release_old_value(place)
        self.op(fast_paths.extended, whole, tail, target=whole)
        with self.aside(general, done):
            self.op(operators.append, whole, *pieces, target=whole)
        self.enter(done)
        return whole

    def _release_old_value(self, place: Place) -> None:
        node = place.node
        if isinstance(node, tree.Name) and node.name in self.locals and not self.in_table:
            self.release([self.locals[node.name]])
        elif isinstance(node, tree.Name):
            self.write(node.name, NULL)
        elif isinstance(node, tree.Index):
            done = Block()
            self.op(revision.assign_in_table, place.early, *place.subscripts, NULL, fail=done)
            self.enter(done)

    def prepare(self, target: Node, makes_tables: bool = False) -> Place:
        """Evaluates and holds a target's subscripts. `makes_tables` creates missing tables now."""
        node = tree.ungrouped(target)
        match node:
            case tree.Index():
                parent = self.prepare(node.subject, makes_tables)
                self.hold(early := self.copy(self._fetch(parent)))
                key = self.hold(self.value(node.key))
                if makes_tables:
                    self.at(node.at)
                    self._make_table(parent, early)
                return Place(node, parent, early, (key,))
            case tree.Section():
                parent = self.prepare(node.subject)
                first = self.hold(self.value(node.first))
                second = self.hold(self.value(node.second))
                return Place(node, parent, NULL, (first, second, Constant(node.counted)))
            case tree.Name():
                return Place(node)
            case tree.Call(arguments=[number]) if tree.is_variable(node):
                which = self.op(subscripts.as_position, self.value(number))
                return Place(node, subscripts=(self.hold(which),))
        return Place(node, early=self.hold(self.value(node)))

    def _make_table(self, place: Place, subject: Local) -> None:
        self.op(null, subject, fail=(done := Block()))
        self.op(null, self._fetch(place, again=True), fail=done)
        self.store(place, self.op(subscripts.new_table, target=subject), done)
        self.enter(done)

    def _fetch(self, place: Place, again: bool = False) -> Operand:
        node = place.node
        if isinstance(node, tree.Name):
            return self.read(node.name)
        if place.parent is None:
            return self._fetch_argument(*place.subscripts) if place.subscripts else place.early
        if isinstance(node, tree.Index):
            subject = self._fetch(place.parent, again) if again else place.early
            return self.op(subscripts.index, subject, *place.subscripts)
        return self.op(subscripts.section, self._fetch(place.parent, again), *place.subscripts)

    def store(self, place: Place, new: Operand, absent: Block) -> None:
        node, done = place.node, Block()
        if isinstance(node, tree.Name):
            self.write(node.name, new)
        elif place.parent is None and place.subscripts:
            self._store_argument(place.subscripts[0], new, absent)
        elif place.parent is None:
            self.op(revision.not_a_variable, place.early)
        elif isinstance(node, tree.Index):
            self.op(
                revision.assign_in_table,
                place.early,
                *place.subscripts,
                new,
                fail=(rare := Block()),
            )
            with self.aside(rare, done):
                self._store_part(revision.assign_entry, place, new, absent, done)
        else:
            self._store_part(revision.assign_section, place, new, absent, done)
        self.enter(done)

    def _store_part(
        self, assign: Function, place: Place, new: Operand, absent: Block, done: Block
    ) -> None:
        """The subject is read again, because the right side may have made it a table."""
        assert place.parent
        subject = self._fetch(place.parent, again=True)
        whole = self.op(assign, subject, *place.subscripts, new, fail=done)
        self.op(not_null, whole, fail=absent)
        self.store(place.parent, whole, absent)

    def _fetch_argument(self, which: Operand) -> Operand:
        result = self.op(subscripts.index, self.actuals, which)
        for number, name in enumerate(self.outline.parameters, 1):
            self.op(operators.equal, which, Constant(number), fail=(other := Block()))
            self.move(result, self.read(name))
            self.enter(other)
        return result

    def _store_argument(self, which: Operand, new: Operand, absent: Block) -> None:
        self.op(subscripts.still_has, self.actuals, which, fail=absent)
        self.op(revision.assign_in_table, self.actuals, which, new, fail=absent)
        for number, name in enumerate(self.outline.parameters, 1):
            self.op(operators.equal, which, Constant(number), fail=(other := Block()))
            self.write(name, new)
            self.enter(other)


def _mentions_its_table(node: tree.Assign) -> bool:
    """In `t.self = t`, the table must be there before the right side is evaluated."""
    base = tree.ungrouped(node.target)
    while isinstance(base, tree.Index):
        base = tree.ungrouped(base.subject)
    if node.operator or base is node.target or not isinstance(base, tree.Name):
        return False
    return any(
        isinstance(each, tree.Name) and each.name == base.name for each in tree.walk(node.value)
    )
