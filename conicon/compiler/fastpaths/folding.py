"""The folder: partial evaluation of a fast path, given its operands' types and constants.

It rewrites a Python `ast` expression into a simpler one, whose leaves are `Known` constants and
`RuntimeValue`s. A type test that the operand's kinds decide becomes a constant. Any other becomes a
`KindTest`, from which each branch learns more about the operand.

Invariants:

- Folding emits no code and never changes its input, because the trees of fast paths are cached.
- `possible` over-approximates the kinds of each run-time value at the current point. It is replaced
  and never changed in place, so a caller can save it and restore it around a branch.
- Tests have no side effects, so a part of one that does not affect the answer may be dropped.
"""

from __future__ import annotations

import ast
import builtins
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, reduce
from types import ModuleType
from typing import Any

from conicon.compiler.fastpaths import declare
from conicon.compiler.fastpaths.steps import Argument, Import
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function
from conicon.runtime.values.csets import Cset

BINARY: dict[type, Function] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
COMPARISONS: dict[type, Function] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.GtE: operator.ge,
    ast.Gt: operator.gt,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
}
_OPERATOR_CLASSES = {id(function): cls for cls, function in (BINARY | COMPARISONS).items()}
_SIGNS = ((kinds.NEGATIVE, -1), (kinds.ZERO, 0), (kinds.POSITIVE, 1))
_UNCHANGING_ATTRIBUTES = ("chars", "flags", "members")  # of a cset


@dataclass(eq=False, repr=False)
class Known(ast.expr):
    """A constant, or an object of the runtime that code can load as `origin`."""

    value: Any
    origin: Import | None = None


class KnownOperand(Known):
    """A constant operand, which notes whether anything has looked at its value.

    If nothing has, the code serves every other constant of the same class and kind.
    """

    def __init__(self, value: Any, where: Argument) -> None:
        self._value, self.where = value, where
        self.kinds = kinds.of_value(value)
        self.was_read = False

    @property
    def value(self) -> Any:
        self.was_read = True
        return self._value


@dataclass(eq=False, repr=False)
class RuntimeValue(ast.expr):
    """An operand or a local, which code loads from `where`."""

    where: Any


@dataclass(eq=False, repr=False)
class VarArgs(ast.expr):
    """Variable arguments."""

    items: list[ast.expr]


@dataclass(eq=False, repr=False)
class KindTest(ast.expr):
    """Holds where `subject` is among the kinds in `mask`. `test` finds out at run time."""

    subject: RuntimeValue
    mask: int
    test: ast.expr
    applies_to: int = kinds.ANY  # other kinds may give either answer


@cache
def _module_text(name: str) -> str:
    with open(sys.modules[name].__file__ or "", encoding="utf-8") as file:
        return file.read()


def _parse_from(module: str, opening: str) -> list[ast.stmt]:
    """Parses only up to the two blank lines that come before and after each top-level function."""
    text = _module_text(module)
    return ast.parse(text[text.index(opening) :].partition("\n\n\n")[0]).body


@cache
def definition_of(source: Function) -> ast.FunctionDef:
    definition = _parse_from(source.__module__, f"\ndef {source.__name__}(")[0]
    assert isinstance(definition, ast.FunctionDef)
    return definition


@cache
def _imports(module: str) -> dict[str, Import]:
    statements = [each for each in _parse_from(module, "") if isinstance(each, ast.ImportFrom)]
    return {n.name: Import(each.module or "", n.name) for each in statements for n in each.names}


@cache
def _global(module: str, name: str) -> Known:
    scope = vars(sys.modules[module])
    if name not in scope:
        return Known(getattr(builtins, name), Import("builtins", name))
    value = scope[name]
    is_literal = value is ... or isinstance(value, int | float | str)
    return Known(value, None if is_literal else _imports(module).get(name))


def imported(value: Any) -> Known:
    """A function or a class, as a constant that compiled code loads by importing it."""
    return Known(value, Import(value.__module__, value.__name__))


@dataclass(eq=False, repr=False)
class Folder:
    """Folds the expressions of one operation.

    Names are looked up in `names` and then in `module`. `wanted` says whether the operation's
    result is used, and `proved` has the facts that earlier passes established about it.
    """

    module: str
    wanted: bool
    proved: frozenset[str] = frozenset()
    names: dict[str, ast.expr] = field(default_factory=dict)
    possible: dict[Any, int] = field(default_factory=dict)  # kinds, by `RuntimeValue.where`

    def kinds_of(self, node: ast.expr) -> int:
        if isinstance(node, Known):
            return node.kinds if type(node) is KnownOperand else kinds.of_value(node.value)
        if isinstance(node, ast.Subscript) and self.kinds_of(node.value) == kinds.STRING:
            return kinds.STRING
        return (
            self.possible.get(node.where, kinds.ANY)
            if isinstance(node, RuntimeValue)
            else kinds.ANY
        )

    def narrow(self, test: ast.expr, holds: bool) -> None:
        """Narrows `possible` for the path on which a folded test gave the answer `holds`."""
        match test:
            case KindTest(subject=subject):
                excluded = test.applies_to & (~test.mask if holds else test.mask)
                self.possible = self.possible | {subject.where: self.kinds_of(subject) & ~excluded}
            case ast.UnaryOp(op=ast.Not()):
                self.narrow(test.operand, not holds)
            case ast.BoolOp() if isinstance(test.op, ast.And) == holds:
                for part in test.values:
                    self.narrow(part, holds)
            case ast.BoolOp():
                before, outcomes = self.possible, []
                for part in test.values:
                    self.possible = before
                    self.narrow(part, holds)
                    outcomes.append(self.possible)
                self.join(before, outcomes)

    def join(self, before: dict[Any, int], outcomes: list[dict[Any, int]]) -> None:
        """What is possible after any one of several paths."""
        self.possible = {
            where: reduce(operator.or_, [o[where] for o in outcomes], 0) for where in before
        }

    def fold(self, node: ast.expr) -> ast.expr:
        """The simplified expression. It is `Known` if its value is decided at compile time."""
        return _FOLDERS[type(node)](self, node)

    def fold_all(self, nodes: list[ast.expr]) -> list[ast.expr]:
        """Folds each node, and splices in the items of any `VarArgs`."""
        items = []
        for node in nodes:
            folded = self.fold(node.value if type(node) is ast.Starred else node)
            items += folded.items if type(folded) is VarArgs else [folded]
        return items

    def _Constant(self, node: ast.Constant) -> ast.expr:
        return Known(node.value)

    def _Name(self, node: ast.Name) -> ast.expr:
        return self.names.get(node.id) or _global(self.module, node.id)

    def _Attribute(self, node: ast.Attribute) -> ast.expr:
        owner = self.fold(node.value)
        if isinstance(owner, Known) and isinstance(owner.value, ModuleType):
            return imported(getattr(owner.value, node.attr))
        if (
            isinstance(owner, Known)
            and type(owner.value) is Cset
            and node.attr in _UNCHANGING_ATTRIBUTES
        ):
            return Known(getattr(owner.value, node.attr))
        return ast.Attribute(owner, node.attr, node.ctx)

    def _Subscript(self, node: ast.Subscript) -> ast.expr:
        owner, index = self.fold(node.value), self.fold(node.slice)
        if isinstance(owner, VarArgs) and isinstance(index, ast.Slice):
            return VarArgs(owner.items[getattr(index.lower, "value", 0) :])
        if isinstance(owner, VarArgs) and isinstance(index, Known):
            item: ast.expr = owner.items[index.value]
            return item
        if isinstance(owner, Known) and isinstance(owner.value, str) and isinstance(index, Known):
            if 0 <= index.value < len(owner.value):
                return Known(owner.value[index.value])
        return ast.Subscript(owner, index, node.ctx)

    def _Slice(self, node: ast.Slice) -> ast.expr:
        lower, upper = (self.fold(each or ast.Constant(None)) for each in (node.lower, node.upper))
        return ast.Slice(lower, upper, node.step and self.fold(node.step))

    def _List(self, node: ast.List) -> ast.expr:
        return ast.List(self.fold_all(node.elts), node.ctx)

    def _BinOp(self, node: ast.BinOp) -> ast.expr:
        return self._arithmetic(self.fold(node.left), node.op, self.fold(node.right))

    def _arithmetic(self, left: ast.expr, op: ast.operator, right: ast.expr) -> ast.expr:
        if (
            isinstance(op, ast.Add)
            and isinstance(right, Known)
            and self.kinds_of(right) == kinds.ZERO
            and not self.kinds_of(left) & ~kinds.INTEGER
        ):
            return left
        if isinstance(left, Known) and isinstance(right, Known):
            small = all(
                type(k.value) is int and abs(k.value) <= declare.SMALL for k in (left, right)
            )
            if small and (
                isinstance(op, ast.Add | ast.Sub | ast.Mult)
                or (isinstance(op, ast.FloorDiv) and right.value > 0)
            ):
                return Known(BINARY[type(op)](left.value, right.value))
        return ast.BinOp(left, op, right)

    def _UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        operand = self.fold(node.operand)
        if isinstance(operand, Known) and isinstance(node.op, ast.Not):
            return Known(not operand.value)
        if isinstance(operand, Known) and isinstance(operand.value, int | float):
            return Known(-operand.value if isinstance(node.op, ast.USub) else operand.value)
        return ast.UnaryOp(node.op, operand)

    def _IfExp(self, node: ast.IfExp) -> ast.expr:
        test = self.fold(node.test)
        assert isinstance(test, Known), "a conditional expression must be decided at compile time"
        return self.fold(node.body if test.value else node.orelse)

    def _BoolOp(self, node: ast.BoolOp) -> ast.expr:
        """Tests have no effects, so one decided part may decide the whole."""
        goes_on, before = isinstance(node.op, ast.And), self.possible
        parts: list[ast.expr] = []
        for value in node.values:
            part = self.fold(value)
            if not isinstance(part, Known):
                parts.append(part)
                self.narrow(part, goes_on)
            elif bool(part.value) != goes_on:
                parts = [part]
                break
        self.possible = before
        return (
            ast.BoolOp(node.op, parts) if len(parts) > 1 else parts[0] if parts else Known(goes_on)
        )

    def _Compare(self, node: ast.Compare) -> ast.expr:
        if len(node.ops) > 1:
            pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
            return self.fold(
                ast.BoolOp(ast.And(), [ast.Compare(a, [op], [b]) for a, op, b in pairs])
            )
        return self._comparison(self.fold(node.left), node.ops[0], self.fold(node.comparators[0]))

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> ast.expr:
        test, holds = ast.Compare(left, [op], [right]), COMPARISONS.get(type(op))
        if holds and isinstance(left, Known) and isinstance(right, Known):
            try:
                return Known(holds(left.value, right.value))
            except TypeError:
                return test  # it raises at run time too, under `risking`
        if isinstance(op, ast.Is | ast.IsNot) and isinstance(right, Known):
            return self._identity(left, op, right) or test
        for operand, zero, flip in ((left, right, 1), (right, left, -1)):
            if (
                holds
                and isinstance(operand, RuntimeValue)
                and isinstance(zero, Known)
                and self.kinds_of(zero) & (kinds.ZERO | kinds.REAL | kinds.OTHER)
                and zero.value == 0
            ):
                mask = sum(kind for kind, sign in _SIGNS if holds(sign * flip, 0))
                return self._kind_test(operand, mask, test, kinds.INTEGER)
        return test

    def _identity(self, left: ast.expr, op: ast.cmpop, right: Known) -> ast.expr | None:
        if right.value is None:
            subject, mask = left, kinds.NULL
        elif isinstance(left, ast.Call) and _is(left.func, type) and right.value in kinds.OF_CLASS:
            subject, mask = left.args[0], kinds.OF_CLASS[right.value]
        else:
            return None
        if not isinstance(subject, RuntimeValue | Known):
            return None
        if not self.kinds_of(subject) & ~mask & ~kinds.NULL and right.value is not None:
            # All that is left to rule out is &null, and that test is cheaper.
            test = ast.Compare(
                subject, [ast.Is() if isinstance(op, ast.IsNot) else ast.IsNot()], [Known(None)]
            )
        else:
            test = ast.Compare(left, [op], [right])
        return self._kind_test(subject, mask if isinstance(op, ast.Is) else kinds.ANY & ~mask, test)

    def _kind_test(
        self, subject: ast.expr, mask: int, test: ast.expr, applies_to: int = kinds.ANY
    ) -> ast.expr:
        possible = self.kinds_of(subject)
        if not possible & ~applies_to and not (possible & mask and possible & ~mask):
            return Known(bool(possible & mask))
        return (
            KindTest(subject, mask, test, applies_to) if isinstance(subject, RuntimeValue) else test
        )

    def _Call(self, node: ast.Call) -> ast.expr:
        function, arguments = self.fold(node.func), self.fold_all(node.args)
        if _is(function, len) and isinstance(counted := self.fold(node.args[0]), VarArgs | Known):
            return Known(len(counted.items if isinstance(counted, VarArgs) else counted.value))
        if isinstance(function, Known) and (folded := self._intrinsic(function, arguments)):
            return folded
        return ast.Call(function, arguments, [])

    def _intrinsic(self, function: Known, arguments: list[ast.expr]) -> ast.expr | None:
        callee = function.value
        if callee is declare.wanted:
            return Known(self.wanted)
        if callee is declare.proved and isinstance(fact := arguments[0], Known):
            return Known(fact.value in self.proved)
        if callee is declare.constant:
            return Known(isinstance(arguments[0], Known))
        if callee is declare.known or callee is declare.may_be:
            classes = [
                each.value or type(None) for each in arguments[1:] if isinstance(each, Known)
            ]
            mask, possible = sum(kinds.OF_CLASS[c] for c in classes), self.kinds_of(arguments[0])
            return Known(not possible & ~mask if callee is declare.known else bool(possible & mask))
        if callee is getattr and isinstance(slot := arguments[1], Known):
            return ast.Attribute(arguments[0], slot.value, ast.Load())
        if callee is isinstance and isinstance(kind := arguments[1], Known):
            test: ast.expr = ast.Call(function, arguments, [])
            mask = kinds.OF_CLASS.get(kind.value, 0)
            if mask and self.kinds_of(arguments[0]) & ~mask == kinds.NULL:
                test = ast.Compare(arguments[0], [ast.IsNot()], [Known(None)])
            return self._kind_test(arguments[0], mask, test) if mask else test
        if operator_class := _OPERATOR_CLASSES.get(id(callee)):
            combine: Any = self._arithmetic if operator_class in BINARY else self._comparison
            folded: ast.expr = combine(arguments[0], operator_class(), arguments[1])
            return folded
        return None


# The method for each class of node is named after it.
_FOLDERS: dict[type, Callable[[Folder, Any], ast.expr]] = {
    getattr(ast, name[1:]): method for name, method in vars(Folder).items() if name[1].isupper()
}


def _is(node: ast.expr, value: object) -> bool:
    return isinstance(node, Known) and node.value is value
