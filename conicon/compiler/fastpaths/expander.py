"""The expander: inlines a fast path, turning its Python statements into stack-machine steps.

Each expression is first partially evaluated by a `Folder`. An `if` whose test is decided emits only
the branch that is taken, so a fast path shrinks to the cases that its operands' types allow.

Invariants:

- The stack is empty between statements, so an exception handler needs no saved stack.
- Every path ends in a jump to one of the exit labels below. Nothing falls off the end.
- An argument or local that is not a constant or an operand is evaluated once, into a `Scratch`.
- SLOW repeats the whole operation, so a fast path must give up before its first side effect. That
  is for its author to ensure: nothing here checks it.
"""

from __future__ import annotations

import ast
from collections import Counter
from functools import cache
from itertools import groupby

from conicon.compiler.fastpaths import declare
from conicon.compiler.fastpaths.folding import (
    Folder,
    KindTest,
    Known,
    KnownOperand,
    RuntimeValue,
    VarArgs,
    definition_of,
    imported,
)
from conicon.compiler.fastpaths.steps import Label, Scratch, StackOp, Step
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Constant, Function
from conicon.runtime.values.base import FAIL

# The ways out of a fast path. At DONE, the result is on the stack if it is wanted.
DONE, FAILED, SLOW = Label(), Label(), Label()
# The same, after dropping the top of the stack: a FAIL, or an exception.
FAILED_WITH_RESULT, SLOW_WITH_EXCEPTION = Label(), Label()


class Expander:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.steps: list[Step] = []
        self.results: list[ast.expr] = []  # of each `return` that succeeds
        self.handler: Label | None = None
        self._source: Function = declare.wanted  # of the fast path that is being expanded
        self._scratches: dict[object, Scratch] = {}

    def emit(self, op: StackOp, argument: object = None) -> None:
        self.steps.append(Step(op, argument, self.handler))

    def scratches(self) -> set[Scratch]:
        return {*self._scratches.values()}

    def expand(self, fast_path: declare.FastPath, operands: list[ast.expr]) -> None:
        """Appends to `steps` the code of a fast path, specialised for these operands."""
        constants = {
            n: imported(v) if callable(v) else Known(v) for n, v in fast_path.constants.items()
        }
        self._inline(fast_path.source, operands, {**constants})

    def _inline(
        self, source: Function, operands: list[ast.expr], names: dict[str, ast.expr]
    ) -> None:
        """Expands a function's body. Control never returns, so this serves tail calls too."""
        definition, folder = definition_of(source), self.folder
        parameters = definition.args
        for parameter, operand in zip(parameters.args, operands, strict=False):
            names[parameter.arg] = self._simple(operand, (source, parameter.arg))
        if parameters.vararg:
            names[parameters.vararg.arg] = VarArgs(operands[len(parameters.args) :])
        outer = folder.module, folder.names, self._source
        folder.module, folder.names, self._source = source.__module__, names, source
        if self._block(definition.body):
            self.succeed(Known(None))
        folder.module, folder.names, self._source = outer

    def risk(self, value: ast.expr, result_kinds: int) -> RuntimeValue:
        """Evaluates an expression whose kinds are known. Any exception means SLOW."""
        outer, self.handler = self.handler, SLOW_WITH_EXCEPTION
        result = self._in_scratch(value, value)
        self.handler = outer
        self.folder.possible = self.folder.possible | {result.where: result_kinds}
        return result

    def or_default(self, operand: RuntimeValue, default: Known) -> RuntimeValue:
        """The operand, or the default if it is null."""
        possible = self.folder.kinds_of(operand) & ~kinds.NULL | self.folder.kinds_of(default)
        result, given = self._in_scratch(operand, operand), Label()
        self.push(operand)
        self.emit(StackOp.IF_NOT_NONE, given)
        self._in_scratch(default, operand)
        self.emit(StackOp.LABEL, given)
        self.folder.possible = self.folder.possible | {result.where: possible}
        return result

    def _simple(self, value: ast.expr, purpose: object) -> ast.expr:
        return (
            value if isinstance(value, Known | RuntimeValue) else self._in_scratch(value, purpose)
        )

    def _in_scratch(self, value: ast.expr, purpose: object) -> RuntimeValue:
        scratch = self._scratches.setdefault(purpose, Scratch(len(self._scratches)))
        self.folder.possible = self.folder.possible | {scratch: kinds.ANY}
        self.push(value)
        self.emit(StackOp.STORE, scratch)
        return RuntimeValue(scratch)

    def _block(self, statements: list[ast.stmt]) -> bool:
        """Whether control can reach its end."""
        return all(map(self._statement, statements))

    def _statement(self, statement: ast.stmt) -> bool:
        fold = self.folder.fold
        match statement:
            case ast.Return(value=ast.expr() as value):
                self._return(fold(value))
                return False
            case ast.If():
                return self._if(statement)
            case ast.With(items=[ast.withitem(context_expr=ast.Call(args=conditions))]):
                risky = all(_decided(fold(condition)) for condition in conditions)
                outer, self.handler = self.handler, SLOW_WITH_EXCEPTION if risky else self.handler
                goes_on = self._block(statement.body)
                self.handler = outer
                return goes_on
            case ast.For(target=ast.Name(id=name)):
                for item in self.folder.fold_all([statement.iter]):
                    self.folder.names[name] = item
                    if not self._block(statement.body):
                        return False
            case ast.Assign(targets=[target]):
                self._assign(target, fold(statement.value))
            case ast.AugAssign(target=target):
                self._assign(target, fold(ast.BinOp(target, statement.op, statement.value)))
            case ast.Expr(value=value):
                self._for_effect(fold(value))
            case _:
                raise SyntaxError(f"a fast path cannot have: {ast.unparse(statement)}")
        return True

    def _if(self, statement: ast.If) -> bool:
        folder = self.folder
        test = folder.fold(statement.test)
        if isinstance(test, Known):
            return self._block(statement.body if test.value else statement.orelse)
        otherwise, end, before = Label(), Label(), folder.possible
        self.jump_if(test, False, otherwise)
        outcomes = []
        for holds, branch, label in (
            (True, statement.body, otherwise),
            (False, statement.orelse, end),
        ):
            folder.possible = before
            folder.narrow(test, holds)
            if self._block(branch):
                outcomes.append(folder.possible)
                self.emit(StackOp.JUMP, end)
            self.emit(StackOp.LABEL, label)
        folder.join(before, outcomes)
        return bool(outcomes)

    def _return(self, value: ast.expr) -> None:
        match value:
            case Known(value=result) if result is FAIL or result is declare.SLOW:
                self.emit(StackOp.JUMP, FAILED if result is FAIL else SLOW)
            case ast.Call(func=Known(value=callee), args=[outcome]) if callee is declare.or_fail:
                self.succeed_unless_failed(outcome)
            case ast.Call(func=Known(value=callee)) if (
                callee.__module__.startswith(__package__) and callee is not declare.joined
            ):
                self._inline(callee, value.args, {})
            case _:
                self.succeed(value)

    def succeed(self, value: ast.expr) -> None:
        """Leaves by DONE. A result that is not wanted is evaluated only for its effects."""
        self.results.append(value)
        if self.folder.wanted:
            self.push(value)
        elif self.handler or not _is_inert(value):
            self._for_effect(value)
        self.emit(StackOp.JUMP, DONE)

    def succeed_unless_failed(self, outcome: ast.expr) -> None:
        """Leaves by the failure exit if `outcome` is FAIL at run time, and otherwise by DONE."""
        self.results.append(outcome)
        self.push(outcome)
        if self.folder.wanted:
            self.emit(StackOp.COPY)
        self.emit(StackOp.LOAD, Constant(FAIL))
        self.emit(StackOp.IS)
        self.emit(StackOp.IF_TRUE, FAILED_WITH_RESULT if self.folder.wanted else FAILED)
        self.emit(StackOp.JUMP, DONE)

    def _for_effect(self, value: ast.expr) -> None:
        match value:
            case Known() | RuntimeValue():
                pass
            case ast.Call(func=Known(value=callee), args=[owner, Known(value=slot), stored]) if (
                callee is setattr
            ):
                self._store(ast.Attribute(owner, slot, ast.Store()), stored)
            case _:
                self.push(value)
                self.emit(StackOp.POP)

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        if not isinstance(target, ast.Name):
            self._store(self.folder.fold(target), value)
        elif _assignments(self._source)[target.id] == 1:
            self.folder.names[target.id] = self._simple(value, (self._source, target.id))
        else:
            self.folder.names[target.id] = self._in_scratch(value, (self._source, target.id))

    def _store(self, target: ast.expr, value: ast.expr) -> None:
        assert isinstance(target, ast.Attribute | ast.Subscript)
        self.push(value, target.value)
        if isinstance(target, ast.Attribute):
            self.emit(StackOp.STORE_ATTRIBUTE, target.attr)
        else:
            self.push(target.slice)
            self.emit(StackOp.STORE_ITEM)

    def jump_if(self, test: ast.expr, sense: bool, label: Label) -> None:
        """Jumps to `label` if a folded test gives `sense`, and otherwise falls through."""
        match test:
            case KindTest():
                self.jump_if(test.test, sense, label)
            case ast.UnaryOp(op=ast.Not()):
                self.jump_if(test.operand, not sense, label)
            case ast.BoolOp(values=[*earlier, last]):
                decides, decided = isinstance(test.op, ast.Or), Label()
                for part in earlier:
                    self.jump_if(part, decides, label if decides == sense else decided)
                self.jump_if(last, sense, label)
                self.emit(StackOp.LABEL, decided)
            case ast.Compare(ops=[ast.Is() | ast.IsNot() as op], comparators=[Known(value=None)]):
                self.push(test.left)
                self.emit(
                    StackOp.IF_NONE if isinstance(op, ast.Is) == sense else StackOp.IF_NOT_NONE,
                    label,
                )
            case ast.Compare(left=ast.Call(func=Known(value=callee), args=[subject])) if (
                callee is type and isinstance(test.comparators[0], Known)
            ):
                # CPython reads `__class__` as fast as a slot, wherever it meets one class.
                self.jump_if(
                    ast.Compare(
                        ast.Attribute(subject, "__class__", ast.Load()), test.ops, test.comparators
                    ),
                    sense,
                    label,
                )
            case ast.Compare(ops=[op], comparators=[right]):
                self.push(test.left, right)
                if isinstance(op, ast.Is | ast.IsNot | ast.In | ast.NotIn):
                    self.emit(StackOp.IS if isinstance(op, ast.Is | ast.IsNot) else StackOp.IN)
                    sense ^= isinstance(op, ast.IsNot | ast.NotIn)
                else:
                    self.emit(StackOp.COMPARE, type(op))
                self.emit(StackOp.IF_TRUE if sense else StackOp.IF_FALSE, label)
            case _:
                self.push(test)
                self.emit(StackOp.IF_TRUE if sense else StackOp.IF_FALSE, label)

    def push(self, *nodes: ast.expr) -> None:
        """Emits code that leaves the value of each folded expression on the stack."""
        for node in nodes:
            match node:
                case Known() | RuntimeValue():
                    self.emit(StackOp.LOAD, _source(node))
                case ast.Attribute():
                    self.push(node.value)
                    self.emit(StackOp.ATTRIBUTE, node.attr)
                case ast.Subscript(slice=ast.Slice(lower=lower, upper=upper, step=step)):
                    bounds = [bound for bound in (lower, upper, step) if bound]
                    self.push(node.value, *bounds)
                    self.emit(StackOp.SLICE, len(bounds))
                case ast.Subscript():
                    self.push(node.value, node.slice)
                    self.emit(StackOp.ITEM)
                case ast.BinOp():
                    self.push(node.left, node.right)
                    self.emit(StackOp.BINARY, type(node.op))
                case ast.UnaryOp():
                    self.push(node.operand)
                    self.emit(StackOp.UNARY, type(node.op))
                case ast.List():
                    self.push(*node.elts)
                    self.emit(StackOp.LIST, len(node.elts))
                case ast.BoolOp(op=ast.Or(), values=[first, second]):
                    self.push(first)
                    self.emit(StackOp.COPY)
                    self.emit(StackOp.IF_TRUE, chosen := Label())
                    self.emit(StackOp.POP)
                    self.push(second)
                    self.emit(StackOp.LABEL, chosen)
                case ast.Call():
                    self._call(node)
                case _:
                    raise SyntaxError(f"a fast path cannot have a {type(node).__name__} as a value")

    def _call(self, node: ast.Call) -> None:
        match node.func:
            case Known(value=callee) if callee is declare.joined:
                self._join(node.args)
                return
            case ast.Attribute(value=owner, attr=name):
                self.push(owner)
                self.emit(StackOp.METHOD, name)
            case Known() | RuntimeValue() as callee:
                self.emit(StackOp.CALLABLE, _source(callee))
        self.push(*node.args)
        self.emit(StackOp.CALL, len(node.args))

    def _join(self, pieces: list[ast.expr]) -> None:
        merged: list[ast.expr] = []
        for is_known, run in groupby(pieces, lambda piece: isinstance(piece, Known)):
            if not is_known:
                merged += run
            elif text := "".join(str(piece.value) for piece in run if isinstance(piece, Known)):
                merged.append(Known(text))
        for piece in merged:
            self.push(piece)
            if self.folder.kinds_of(piece) & ~kinds.NULL != kinds.STRING:
                self.emit(StackOp.FORMAT)
        if len(merged) != 1:
            self.emit(StackOp.JOIN, len(merged))


@cache
def _assignments(source: Function) -> Counter[str]:
    """How many statements assign to each name."""
    targets: list[ast.expr] = []
    statements = [*definition_of(source).body]
    for each in statements:
        if isinstance(each, ast.Assign):
            targets += each.targets
        elif isinstance(each, ast.AugAssign | ast.For):
            targets.append(each.target)
        statements += [*getattr(each, "body", ()), *getattr(each, "orelse", ())]
    return Counter([each.id for each in targets if isinstance(each, ast.Name)])


def _source(node: Known | RuntimeValue) -> object:
    if isinstance(node, RuntimeValue | KnownOperand):
        return node.where
    return node.origin or Constant(node.value)


def _decided(condition: ast.expr) -> bool:
    assert isinstance(condition, Known), "`risking` must be decided at compile time"
    return bool(condition.value)


def _is_inert(value: ast.expr) -> bool:
    """Outside `risking`, only a call can op more than compute."""
    return not any(isinstance(node, ast.Call) for node in ast.walk(value))
