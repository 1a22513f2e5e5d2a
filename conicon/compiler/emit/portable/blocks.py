"""From steps to blocks of Python statements, which end in jumps.

The stack is followed at compile time, as a list of expressions that have yet to be evaluated. A
value that must outlast a statement or a jump is *spilled* to a variable named for its place on the
stack. That variable is cleared as soon as the value has been used, since the runtime relies on
objects dying at once, and on strings with one holder growing in place.

Slow paths and handlers get no blocks. They are short, so they are copied wherever they are needed.
"""

import ast
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.emit.portable.expressions import (
    COMPUTATIONS,
    condition,
    expression,
    operand_count,
)
from conicon.compiler.emit.portable.suites import Jump, Suite
from conicon.compiler.emit.portable.syntax import (
    GLOBAL_MARK,
    LOCAL_MARK,
    STORE,
    Location,
    assign,
    assign_constant,
    load,
    location_of,
)
from conicon.compiler.emit.routines import COLD, LinearCode
from conicon.compiler.fastpaths.steps import OPPOSITE, Import, Label, StackOp, Step

_DEEPEST_EXPRESSION = 30  # Python's compiler recurses on expressions
_OUTCOME = LOCAL_MARK + "%outcome"  # of a test that is made within a `try`
_ANY_EXCEPTION = Import("builtins", "BaseException")

_CANNOT_RAISE = frozenset({StackOp.LOAD, StackOp.CALLABLE, StackOp.STORE, StackOp.POP})


class _Value(NamedTuple):
    node: ast.expr
    height: int = 0  # of its tree. At 0, evaluating it can raise no exception.
    is_spilled: bool = False


@dataclass
class _Path:
    """The state of translation along one path through the steps."""

    suite: Suite
    at: Location
    stack: list[_Value] = field(default_factory=list)
    spills: int = 0  # this many of the spill variables may hold something
    handler: Label | None = None  # for the expressions on the stack

    def branch(self, suite: Suite) -> "_Path":
        return _Path(suite, self.at, [*self.stack], self.spills)


def _spill_name(place: int) -> str:
    return f"{LOCAL_MARK}%stack{place}"


def _spilled(count: int, at: Location) -> list[_Value]:
    return [_Value(load(_spill_name(place), at), is_spilled=True) for place in range(count)]


class BlockBuilder:
    def __init__(self, linear: LinearCode, namespace: Namespace) -> None:
        self._linear, self._steps = linear, linear.steps
        self._namespace = namespace
        self._labels = {s.argument: n for n, s in enumerate(self._steps) if s.op is StackOp.LABEL}
        self._cold = self._labels[COLD]
        self._locations: dict[int, Location] = {}
        self._waiting: list[tuple[int, int]] = [(0, 0)]  # first steps, with the size of the stack
        self._source = 0
        self._blocks = {0: Suite()}
        self.assigned_globals: dict[str, None] = {}

    def run(self) -> dict[int, Suite]:
        """The blocks that can be reached, by the index of their first step."""
        while self._waiting:
            self._source, size = self._waiting.pop()
            at = self._location(self._steps[self._source])
            self._follow(
                self._source, _Path(self._blocks[self._source], at, _spilled(size, at), size)
            )
        return self._blocks

    def _location(self, step: Step) -> Location:
        key = id(step.position)
        if key not in self._locations:
            self._locations[key] = location_of(step.position)
        return self._locations[key]

    # Paths

    def _follow(self, index: int, path: _Path) -> None:
        """Translates the steps from `index` until the path ends or joins another."""
        suite = path.suite
        while True:
            step = self._steps[index]
            op = step.op
            # A `try` moves the path into its `else`. A new block keeps those from piling up.
            has_moved = path.suite is not suite and index < self._cold
            if op is StackOp.LABEL or op is StackOp.JUMP or has_moved:
                return self._go_to(index, path)
            if step.handler is not path.handler and op not in _CANNOT_RAISE:
                if any(value.height for value in path.stack):
                    self._spill(path)
                    continue
                path.handler = step.handler
            path.at = self._location(step)
            if op in OPPOSITE:
                return self._branch(index, path)
            if op is StackOp.NEXT:
                return self._next(index, path)
            if op is StackOp.RETURN:
                return self._return(path)
            if op is StackOp.RERAISE:
                return path.suite.append(ast.Raise(**path.at))
            self._translate(step, path)
            index += 1

    def _go_to(self, index: int, path: _Path) -> None:
        """A result is stored before the jump, if that is all that its target would do with it."""
        passed = set()
        while index not in passed:
            passed.add(index)
            step = self._steps[index]
            if step.op is StackOp.JUMP:
                index = self._labels[step.argument]
                continue
            if path.stack and step.op in (StackOp.STORE, StackOp.POP):
                self._translate(step, path)
            elif step.op is not StackOp.LABEL and step.op is not StackOp.EXHAUSTED:
                break
            index += 1
        if index > self._cold:
            self._follow(index, path)
            return
        self._spill(path)
        self._clear_spills(path)
        path.suite.jump = Jump(path.suite, self._source, index, path.at)
        if index not in self._blocks:
            self._blocks[index] = Suite()
            self._waiting.append((index, len(path.stack)))

    def _branch(self, index: int, path: _Path) -> None:
        step, at = self._steps[index], path.at
        value = self._take(path, 1)[0]
        test = condition(step.op, value, at)
        if path.handler:
            self._add(path, assign(_OUTCOME, ast.UnaryOp(ast.Not(), test, **at), at))
            test = ast.UnaryOp(ast.Not(), load(_OUTCOME, at), **at)
        taken, passed = Suite(), Suite()
        path.suite.add_compound(ast.If(test, taken, passed, **at), taken, passed)
        self._go_to(self._labels[step.argument], path.branch(taken))
        self._go_to(index + 1, path.branch(passed))

    def _next(self, index: int, path: _Path) -> None:
        """`for` takes one result. The steps go on to store or drop it, and to drop the iterator."""
        step, use, at = self._steps[index], self._steps[index + 1], path.at
        iterator = self._take(path, 1)[0]
        if use.op is StackOp.STORE:
            target = self._variable(use.argument)
        else:
            target, path.spills = _spill_name(0), max(1, path.spills)
        exhausted = Suite()
        loop = ast.For(ast.Name(target, STORE, **at), iterator, [ast.Break(**at)], exhausted, **at)
        if path.handler:
            loop.body.insert(0, assign_constant(_OUTCOME, False, at))
            loop.orelse = [assign_constant(_OUTCOME, True, at)]
            self._add(path, loop)
            path.suite.add_compound(ast.If(load(_OUTCOME, at), exhausted, [], **at), exhausted)
        else:
            path.suite.add_compound(loop, exhausted)
        self._go_to(self._labels[step.argument], path.branch(exhausted))
        self._go_to(index + 3, path)

    def _return(self, path: _Path) -> None:
        if path.handler:
            self._spill(path)
        path.suite.append(ast.Return(path.stack.pop().node, **path.at))

    # Statements

    def _translate(self, step: Step, path: _Path) -> None:
        op, at, stack = step.op, path.at, path.stack
        if op is StackOp.LOAD or op is StackOp.CALLABLE:
            stack.append(_Value(self._operand(step.argument, at)))
        elif op in COMPUTATIONS:
            bottom = len(stack) - operand_count(step)
            operands = stack[bottom:]
            node = expression(op, step.argument, [each.node for each in operands], at)
            stack[bottom:] = [_Value(node, 1 + max([each.height for each in operands], default=0))]
            if stack[-1].height > _DEEPEST_EXPRESSION:
                self._spill(path)
        elif op is StackOp.COPY:
            self._spill(path)
            stack.append(_Value(stack[-1].node))
        else:
            if op is StackOp.POP and not stack[-1].height:
                stack.pop()
            else:
                is_safe = op is StackOp.STORE and not stack[-1].height
                self._add(path, self._statement(step, path), is_safe)
            if all(value.is_spilled for value in stack):
                self._clear_spills(path)

    def _statement(self, step: Step, path: _Path) -> ast.stmt:
        at = path.at
        match step.op:
            case StackOp.STORE:
                return assign(self._variable(step.argument), self._take(path, 1)[0], at)
            case StackOp.STORE_ATTRIBUTE:
                value, owner = self._take(path, 2)
                return ast.Assign([ast.Attribute(owner, step.argument, STORE, **at)], value, **at)
            case StackOp.STORE_ITEM:
                value, owner, key = self._take(path, 3)
                return ast.Assign([ast.Subscript(owner, key, STORE, **at)], value, **at)
            case StackOp.YIELD:
                return ast.Expr(ast.Yield(self._take(path, 1)[0], **at), **at)
        return ast.Expr(self._take(path, 1)[0], **at)

    def _add(self, path: _Path, statement: ast.stmt, is_safe: bool = False) -> None:
        """Adds a statement, in a `try` if it may raise an exception that has a handler."""
        if path.handler is None or is_safe:
            path.suite.append(statement)
            return
        at, handling, rest = path.at, Suite(), Suite()
        handling.is_handling = True
        clause = ast.ExceptHandler(None, None, handling, **at)
        path.suite.add_compound(ast.Try([statement], [clause], rest, [], **at), handling, rest)
        path.suite = rest
        # A handler begins by dropping or storing the exception.
        index = self._labels[path.handler] + 1
        first, inside = self._steps[index], _Path(handling, at, spills=path.spills)
        if first.op is StackOp.STORE:
            clause.type, clause.name = self._operand(_ANY_EXCEPTION, at), _OUTCOME
            handling.append(assign(self._variable(first.argument), load(_OUTCOME, at), at))
        self._clear_spills(inside)
        self._go_to(index + 1, inside)

    # The stack

    def _take(self, path: _Path, count: int) -> list[ast.expr]:
        """The operands of a statement. What lies under them must be evaluated before it."""
        self._spill(path, keep=count)
        taken = [value.node for value in path.stack[-count:]]
        del path.stack[-count:]
        return taken

    def _spill(self, path: _Path, keep: int = 0) -> None:
        """Evaluates all but the top `keep` values, in order."""
        for place in range(len(path.stack) - keep):
            value, name = path.stack[place], _spill_name(place)
            if not value.is_spilled:
                self._add(path, assign(name, value.node, path.at), is_safe=not value.height)
                path.stack[place] = _Value(load(name, path.at), is_spilled=True)
                path.spills = max(path.spills, place + 1)

    def _clear_spills(self, path: _Path) -> None:
        """Clears the variables above a stack that is wholly spilled."""
        for place in range(len(path.stack), path.spills):
            path.suite.append(assign_constant(_spill_name(place), None, path.at))
        path.spills = len(path.stack)

    # Operands

    def _operand(self, source: Any, at: Location) -> ast.expr:
        if slot := self._linear.slot_of(source):
            return load(LOCAL_MARK + slot, at)
        key = self._namespace.key_of(source)
        return ast.Constant(source.value, **at) if key is None else load(GLOBAL_MARK + key, at)

    def _variable(self, target: Any) -> str:
        if slot := self._linear.slot_of(target):
            return LOCAL_MARK + slot
        name = f"{GLOBAL_MARK}{self._namespace.key_of(target)}"
        self.assigned_globals[name] = None
        return name
