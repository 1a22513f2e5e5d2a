"""Lowering expressions.

`value` gives an operand that holds None if the expression has no value. `require` goes to a block
instead. Nothing backtracks, so those two ports are all that an expression needs.
"""

from __future__ import annotations

from conicon.compiler.fastpaths.primitives import not_null
from conicon.compiler.ir.graph import Block, Constant, Function, Local, Operand
from conicon.compiler.lower.builder import NULL
from conicon.ez.compiler.context import Context
from conicon.ez.kernel import calls
from conicon.ez.syntax import tree
from conicon.ez.syntax.tree import Node
from conicon.ez.values import operators, subscripts
from conicon.ez.values.base import Value

COMPUTING: dict[str, Function] = {
    "+": operators.add,
    "-": operators.subtract,
    "*": operators.multiply,
    "/": operators.divide,
    "%": operators.residue,
    "||": operators.concatenate,
}
COMPARING: dict[str, Function] = {
    "<": operators.less,
    "<=": operators.at_most,
    "==": operators.equal,
    "~=": operators.unequal,
    ">=": operators.at_least,
    ">": operators.greater,
}
_ENTRIES_PER_CALL = 50


class Expressions(Context):
    def value(self, node: Node) -> Operand:
        match node:
            case tree.Literal():
                return self._constant(node.value)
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
                return self._constant(-number)
            case tree.Unary(operator="-" | "+"):
                operand = self.value(node.operand)
                self.at(node.start)
                return self.op(
                    operators.negate if node.operator == "-" else operators.affirm, operand
                )
            case tree.Binary() if node.operator in COMPUTING:
                return self._apply(COMPUTING[node.operator], node.at, node.left, node.right)
            case tree.Index():
                return self._apply(subscripts.index, node.at, node.subject, node.key)
            case tree.Section():
                operands = self._operands([node.subject, node.first, node.second])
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
                return self.logic(node.operator, left, left_absent, node.right, absent)
            case tree.Binary() if node.operator in COMPARING:
                operands = self._operands([node.left, node.right])
                self.at(node.at)
                return self.op(COMPARING[node.operator], *operands, fail=absent)
            case tree.Assign():
                return self.assign(node, absent)
            case tree.Binary() | tree.Unary() | tree.Literal() | tree.Constructor() | tree.Body():
                return self.value(node)
        self.op(not_null, result := self.value(node), fail=absent)
        return result

    def _constant(self, value: Value) -> Operand:
        """The emitter makes and keeps a template for each constant operand, at some cost."""
        return Constant(value) if self.is_fast else self.copy(Constant(value))

    def evaluate(self, node: Node) -> None:
        self.require(node, done := Block())
        self.enter(done)

    def logic(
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

    def _operands(self, nodes: list[Node]) -> list[Operand]:
        with self.holding():
            earlier = [self.hold(self.value(node)) for node in nodes[:-1]]
            return [*earlier, self.value(nodes[-1])]

    def _apply(self, function: Function, at: int, *nodes: Node) -> Local:
        operands = self._operands([*nodes])
        self.at(at)
        return self.op(function, *operands)

    def _call(self, node: tree.Call) -> Operand:
        operands = self._operands([node.callee, *node.arguments])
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
                if batch and (len(batch) >= 2 * _ENTRIES_PER_CALL or _has_call(entry)):
                    self.op(subscripts.fill, table, *batch)
                    batch = []
                with self.holding():
                    batch.append(
                        self.hold(self.value(entry.key) if entry.key else self._constant(number))
                    )
                    batch.append(self.hold(self.value(entry.value) if entry.value else NULL))
        if batch:
            self.at(node.start)
            self.op(subscripts.fill, table, *batch)
        return table

    def assign(self, node: tree.Assign, absent: Block) -> Operand:
        raise NotImplementedError  # see `assignment`


def _has_call(node: Node) -> bool:
    return any(isinstance(each, tree.Call) for each in tree.walk(node))
