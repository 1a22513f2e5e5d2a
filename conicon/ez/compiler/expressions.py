"""Lowering expressions.

`value` gives an operand that holds None if the expression has no value. `require` goes to a block
instead. Nothing backtracks, so those two ports are all that an expression needs.
"""

from __future__ import annotations

from dataclasses import dataclass

from conicon.ez.compiler.context import Context
from conicon.ez.kernel import calls, revision
from conicon.ez.syntax import tree
from conicon.ez.syntax.tree import Node
from conicon.ez.values import operators, subscripts
from conicon.inline.primitives import not_null
from conicon.ir.graph import Block, Constant, Function, Local, Operand
from conicon.lower.builder import NULL

_COMPUTING: dict[str, Function] = {
    "+": operators.add,
    "-": operators.subtract,
    "*": operators.multiply,
    "/": operators.divide,
    "%": operators.residue,
    "||": operators.concatenate,
}
_COMPARING: dict[str, Function] = {
    "<": operators.less,
    "<=": operators.at_most,
    "==": operators.equal,
    "~=": operators.unequal,
    ">=": operators.at_least,
    ">": operators.greater,
}
_ENTRIES_A_CALL = 50


@dataclass
class Place:
    """What is assigned to, with its subscripts evaluated. `early` is the subject at that time."""

    node: Node
    parent: Place | None = None
    early: Operand = NULL
    subscripts: tuple[Operand, ...] = ()


class Expressions(Context):
    def value(self, node: Node) -> Operand:
        match node:
            case tree.Literal():
                return Constant(node.value)
            case tree.Omitted():
                return NULL
            case tree.BuiltinLiteral():
                return self.external("literal", node.name)
            case tree.Body():
                return self.nested_procedure(node)
            case tree.Name():
                return self.read(node.name)
            case tree.Group():
                return self.value(node.inner)
            case tree.Unary(operator="-", operand=tree.Literal(value=int() | float() as number)):
                return Constant(-number)
            case tree.Unary(operator="-" | "+"):
                operand = self.value(node.operand)
                self.at(node.start)
                return self.op(
                    operators.negate if node.operator == "-" else operators.affirm, operand
                )
            case tree.Binary() if node.operator in _COMPUTING:
                return self._apply(_COMPUTING[node.operator], node.at, node.left, node.right)
            case tree.Index():
                return self._apply(subscripts.index, node.at, node.subject, node.key)
            case tree.Section():
                operands = self._operands(node.subject, node.first, node.second)
                self.at(node.at)
                return self.op(subscripts.section, *operands, Constant(node.counted))
            case tree.Call():
                return self._call(node)
            case tree.Constructor():
                return self._construct(node)
        result, absent, done = Local(), Block(), Block()
        self.move(result, self.require(node, absent))
        with self.aside(absent, done):
            self.move(result, NULL)
        self.enter(done)
        return result

    def require(self, node: Node, absent: Block) -> Operand:
        match node:
            case tree.Group():
                return self.require(node.inner, absent)
            case tree.Unary(operator="~"):
                self.require(node.operand, onward := Block())
                self.jump(absent)
                self.block = onward
                return Constant("")
            case tree.Binary(operator="|" | "&"):
                left_absent = Block() if node.operator == "|" else absent
                left = self.require(node.left, left_absent)
                return self._logic(node.operator, left, left_absent, node.right, absent)
            case tree.Binary() if node.operator in _COMPARING:
                operands = self._operands(node.left, node.right)
                self.at(node.at)
                return self.op(_COMPARING[node.operator], *operands, fail=absent)
            case tree.Assign():
                return self._assign(node, absent)
            case tree.Binary() | tree.Unary() | tree.Literal() | tree.Constructor() | tree.Body():
                return self.value(node)
        self.op(not_null, result := self.value(node), fail=absent)
        return result

    def evaluate(self, node: Node) -> None:
        self.require(node, done := Block())
        self.enter(done)

    def _logic(
        self, operator: str, left: Operand, left_absent: Block, right: Node, absent: Block
    ) -> Operand:
        """Goes on from where the left operand has a value."""
        if operator == "&":
            return self.require(right, absent)
        result, done = self.copy(left), Block()
        with self.aside(left_absent, done):
            self.move(result, self.require(right, absent))
        self.enter(done)
        return result

    def _operands(self, *nodes: Node) -> list[Operand]:
        with self.holding():
            earlier = [self.hold(self.value(node)) for node in nodes[:-1]]
            return [*earlier, self.value(nodes[-1])]

    def _apply(self, function: Function, at: int, *nodes: Node) -> Local:
        operands = self._operands(*nodes)
        self.at(at)
        return self.op(function, *operands)

    def _call(self, node: tree.Call) -> Operand:
        operands = self._operands(node.callee, *node.arguments)
        result, resumed, done = Local(), Block(), Block()
        saves = self.suspension(self.at(node.at), resumed)
        self.op(calls.call, *operands, target=result, fail=saves)
        with self.aside(resumed, done):
            self.move(result, self.delivered)
        self.enter(done)
        return result

    def _construct(self, node: tree.Constructor) -> Operand:
        """Entries go in by the batch. A call ends one, so only the table is pending across it."""
        self.at(node.start)
        if node.is_record:
            names = [each.key.value for each in node.entries if isinstance(each.key, tree.Literal)]
            table = self.op(subscripts.new_record, Constant(tuple(names)))
        else:
            table = self.op(subscripts.new_table)
        batch: list[Operand] = []
        with self.holding():
            self.hold(table)
            for number, entry in enumerate(node.entries, 1):
                if batch and (len(batch) >= 2 * _ENTRIES_A_CALL or _has_call(entry)):
                    self.op(subscripts.fill, table, *batch)
                    batch = []
                with self.holding():
                    batch.append(
                        self.hold(self.value(entry.key) if entry.key else Constant(number))
                    )
                    batch.append(self.hold(self.value(entry.value) if entry.value else NULL))
        if batch:
            self.at(node.start)
            self.op(subscripts.fill, table, *batch)
        return table

    # Assignment

    def _assign(self, node: tree.Assign, absent: Block) -> Operand:
        with self.holding():
            place = self.prepare(node.target)
            if node.operator:
                new = self._augmented(node, self.hold(self._fetch(place)), absent)
            else:
                new = self._accumulated(node) or self.require(node.value, absent)
        new = self.snapshot(new)
        self.at(node.at)
        self.store(place, new, absent)
        return new

    def _augmented(self, node: tree.Assign, old: Operand, absent: Block) -> Operand:
        if node.operator in ("|", "&"):
            left_absent = Block() if node.operator == "|" else absent
            self.op(not_null, old, fail=left_absent)
            return self._logic(node.operator, old, left_absent, node.value, absent)
        right = self.value(node.value)
        self.at(node.at)
        functions = {**_COMPUTING, **_COMPARING, "||": operators.append}
        return self.op(functions[node.operator], old, right, fail=absent)

    def _accumulated(self, node: tree.Assign) -> Operand | None:
        """`s = s || x || y`, which the papers begin with no value in `s`."""
        leftmost, joins = node.value, []
        while isinstance(leftmost, tree.Binary) and leftmost.operator == "||":
            joins.append(leftmost)
            leftmost = leftmost.left
        if not joins or self._text(leftmost) != self._text(node.target):
            return None
        result = self.value(leftmost)
        for join in reversed(joins):
            with self.holding():
                operands = self.hold(result), self.value(join.right)
            self.at(join.at)
            result = self.op(operators.append, *operands)
        return result

    def _text(self, node: Node) -> str:
        base = self.outline.body.start
        return self.outline.source[node.start - base : node.stop - base]

    def prepare(self, target: Node) -> Place:
        """Holds every operand that it evaluates."""
        node = tree.ungrouped(target)
        match node:
            case tree.Index():
                parent = self.prepare(node.subject)
                early = self.hold(self._fetch(parent))
                return Place(node, parent, early, (self.hold(self.value(node.key)),))
            case tree.Section():
                parent = self.prepare(node.subject)
                first, second = (
                    self.hold(self.value(node.first)),
                    self.hold(self.value(node.second)),
                )
                return Place(node, parent, NULL, (first, second, Constant(node.counted)))
            case tree.Name():
                return Place(node)
            case tree.Call(arguments=[number]) if tree.is_variable(node):
                which = self.op(subscripts.as_position, self.value(number))
                return Place(node, subscripts=(self.hold(which),))
        return Place(node, early=self.hold(self.value(node)))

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


def _has_call(node: Node) -> bool:
    return any(isinstance(each, tree.Call) for each in tree.walk(node))
