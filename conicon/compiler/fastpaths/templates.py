"""The whole code of an operation: its fast path if that helps, and then its runtime function."""

from __future__ import annotations

import ast
from collections import defaultdict
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from conicon.compiler.diagnostics import Position
from conicon.compiler.fastpaths import declare
from conicon.compiler.fastpaths.coercion import coerced
from conicon.compiler.fastpaths.expander import (
    DONE,
    FAILED,
    FAILED_WITH_RESULT,
    SLOW,
    SLOW_WITH_EXCEPTION,
    Expander,
)
from conicon.compiler.fastpaths.folding import Folder, Known, KnownOperand, RuntimeValue, imported
from conicon.compiler.fastpaths.steps import (
    JUMPS,
    Argument,
    Import,
    Label,
    StackOp,
    Step,
    keep_on_stack,
    tidy,
)
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Constant, Function, Op, Operand
from conicon.runtime.declare import Builtin, Parameter
from conicon.runtime.values import convert

RESCUE = Label()  # the handler of an error that &error may turn into failure
_ENTRIES_TO_COLD = {SLOW, SLOW_WITH_EXCEPTION, FAILED_WITH_RESULT}

_CONVERSIONS: dict[str, Function] = {
    "Text": convert.as_string,
    "Sought": convert.as_string,
    "str": convert.as_string,
    "Numeric": convert.as_number,
    "Number": convert.as_number,
    "float": convert.as_real,
    "Members": convert.as_cset,
    "Cset": convert.as_cset,
}
_EXACT_TYPES = {"str": "str", "float": "float", "Integer": "int", "int": "int"}


# A step's op, and the indexes of its argument and its handler in the table that `filled_in` makes.
_Row = tuple[StackOp, int, int]


class Template:
    """`hot` ends at DONE. `cold` belongs out of line, and only jumps lead into it.

    `always_gives` is its result, where that is an operand or a constant.
    """

    def __init__(
        self,
        hot: list[Step],
        cold: list[Step],
        exits: set[Label],
        always_gives: Argument | Constant | None,
    ) -> None:
        self.hot, self.cold, self.exits, self.always_gives = hot, cold, exits, always_gives
        self.has_code = any(step.op is not StackOp.LABEL for step in hot)
        self._sections: list[list[_Row]] = []
        self._fixed: list[Any] = []
        self._labels: list[int] = []  # where in the table its own labels go

    def filled_in(
        self, operands: list[Operand], failed: Label, rescue: Label | None, position: Position
    ) -> list[list[Step]]:
        """The hot and the cold steps of one operation, with labels of their own."""
        if not self._sections:
            self._lay_out(len(operands))
        table: list[Any] = [*operands, failed, rescue, *self._fixed]
        for index in self._labels:
            table[index] = Label()
        hot: list[Step] = []
        cold: list[Step] = []
        new = object.__new__  # half the cost of `Step(...)`, for nearly every step of a program
        for steps, rows in (hot, self._sections[0]), (cold, self._sections[1]):
            for op, argument, handler in rows:
                step = new(Step)
                step.op, step.position = op, position
                step.argument, step.handler = table[argument], table[handler]
                steps.append(step)
        return [hot, cold]

    def _lay_out(self, operand_count: int) -> None:
        hot = self.hot if DONE in self.exits else self.hot[:-1]  # without a label that is not used
        steps = hot + self.cold
        parts = [*[step.argument for step in steps], *[step.handler for step in steps]]
        given = [*map(Argument, range(operand_count)), FAILED, RESCUE]
        table = dict(zip(map(id, given + parts), given + parts, strict=True))
        places = dict(zip(table, count()))
        self._fixed = [*table.values()][len(given) :]
        self._labels = [i for i, part in enumerate(self._fixed, len(given)) if type(part) is Label]
        self._sections = [
            [(step.op, places[id(step.argument)], places[id(step.handler)]) for step in section]
            for section in (hot, self.cold)
        ]


class _Call(NamedTuple):
    """A call of a runtime function."""

    function: Function
    is_checked: bool  # goes through the defaults and conversions of a built-in
    operand_count: int
    wanted: bool
    is_rescued: bool


class _Family:
    """The templates for operations that differ only in the values of constant operands."""

    def __init__(self) -> None:
        self.significant: list[int] = []  # operands whose value has mattered
        self.templates: dict[tuple[Any, ...], Template] = {}

    def key(self, operands: list[Any]) -> tuple[Any, ...]:
        key: tuple[Any, ...] = ()
        for index in self.significant:
            value = operands[index].value
            key += (repr(value) if type(value) is float else value,)
        return key


_families: dict[tuple[Any, ...], _Family] = defaultdict(_Family)


def template_for(op: Op, fast: bool) -> Template:
    """The steps for an operation, shared by all with the same operand kinds. Do not change them."""
    function = op.function
    if op.builtin is None and function not in declare.FAST_PATHS:
        wanted, is_rescued = op.target is not None, op.rescue is not None
        return _only_general(_Call(function, False, len(op.operands), wanted, is_rescued))
    known: list[object] = [*(op.kinds or op.operand_kinds())]
    index = 0
    for operand in op.operands:
        if type(operand) is Constant:
            value = operand.value
            is_converted = converted_constant(function, index, value) is not value
            known[index] = type(value), kinds.of_value(value), is_converted
        index += 1
    family = _families[function, fast, op.target is None, op.rescue is None, op.proved, *known]
    template = family.templates.get(family.key(op.operands) if family.significant else ())
    if template is None:
        operands = _operands(op)
        template = _make_template(op, fast, [*operands])
        # The list only grows, so a key that was made with a shorter one is never looked up again.
        family.significant += [
            index
            for index, each in enumerate(operands)
            if _depends_on_value(each) and index not in family.significant
        ]
        family.templates[family.key(op.operands)] = template
    return template


def _depends_on_value(operand: ast.expr) -> bool:
    return operand.was_read if isinstance(operand, KnownOperand) else isinstance(operand, Known)


def _make_template(op: Op, fast: bool, operands: list[ast.expr]) -> Template:
    wanted = op.target is not None
    fast_path = (
        declare.FAST_PATHS.get(op.function) if fast or declare.is_primitive(op.function) else None
    )
    expander = Expander(Folder(__name__, wanted, op.proved))
    expander.folder.possible = {
        Argument(index): mask for index, mask in enumerate(op.operand_kinds())
    }
    if fast and (fast_path or op.builtin) and not declare.is_primitive(op.function):
        operands = coerced(expander, op, operands)
    if fast_path:
        expander.expand(fast_path, operands)
    elif op.builtin and fast:
        _call_directly(expander, op.builtin, operands)
    else:
        expander.emit(StackOp.JUMP, SLOW)
    if op.rescue and not declare.is_primitive(op.function):
        _rescue_calls(expander.steps)
    is_checked = op.builtin is not None and any(each.converts for each in op.builtin.parameters)
    general = _Call(op.function, is_checked, len(op.operands), wanted, op.rescue is not None)
    hot = tidy([*expander.steps, Step(StackOp.LABEL, DONE)], {DONE})
    if hot[0].op is StackOp.JUMP and hot[0].argument is SLOW:
        return _only_general(general)
    return _finished(keep_on_stack(hot, expander.scratches()), general, expander.results)


@cache
def _only_general(general: _Call) -> Template:
    hot = tidy([*_general_call(general), Step(StackOp.LABEL, DONE)], {DONE})
    return _finished(hot, general, [])


def _finished(hot: list[Step], general: _Call, results: list[ast.expr]) -> Template:
    exits = _destinations(hot)
    cold, cold_exits = _cold_steps(general, frozenset(exits & _ENTRIES_TO_COLD))
    is_inline = SLOW not in exits and SLOW_WITH_EXCEPTION not in exits
    return Template(hot, cold, exits | cold_exits, _sole_result(results) if is_inline else None)


def _rescue_calls(steps: list[Step]) -> None:
    """Only a call of the runtime can raise an error that &error turns into failure."""
    if any(step.op is StackOp.CALL for step in steps):
        for step in steps:
            step.handler = step.handler or RESCUE


@cache
def _cold_steps(general: _Call, entries: frozenset[Label]) -> tuple[list[Step], set[Label]]:
    """The steps, and where they may go."""
    steps = [
        Step(StackOp.RERAISE),  # so that nothing falls into what follows
        *(Step(StackOp.LABEL, SLOW_WITH_EXCEPTION), Step(StackOp.POP)),
        *(Step(StackOp.LABEL, SLOW), *_general_call(general)),
        *(Step(StackOp.LABEL, FAILED_WITH_RESULT), Step(StackOp.POP), Step(StackOp.JUMP, FAILED)),
    ]
    steps = tidy(steps, {*entries})[1:]
    return steps, _destinations(steps)


def _destinations(steps: list[Step]) -> set[Label]:
    return {s.argument for s in steps if s.op in JUMPS} | {s.handler for s in steps if s.handler}


def _sole_result(results: list[ast.expr]) -> Argument | Constant | None:
    match results:
        case [RuntimeValue(where=Argument() as argument), *others] if all(
            o is results[0] for o in others
        ):
            return argument
        case [Known(value=value, origin=None)]:
            return Constant(value)
    return None


def converted_constant(function: Function, index: int, value: Any) -> Any:
    """A constant operand, converted now as the function would convert it on every call."""
    conversion = _conversion(function, index)
    converted = conversion and conversion(value)
    return value if converted is None else converted


@cache
def _conversion(function: Function, index: int) -> Function | None:
    code = function.__code__
    if index >= code.co_argcount:
        return None
    return _CONVERSIONS.get(
        function.__annotations__[code.co_varnames[index]].removesuffix(" | None")
    )


def _operands(op: Op) -> list[ast.expr]:
    operands: list[ast.expr] = []
    for index, operand in enumerate(op.operands):
        if isinstance(operand, Constant):
            converted = converted_constant(op.function, index, operand.value)
            if converted is operand.value:
                operands.append(KnownOperand(converted, Argument(index)))
            else:
                operands.append(Known(converted))
        else:
            operands.append(RuntimeValue(Argument(index)))
    return operands


def _finish_call(expander: Expander, op_can_fail: bool, call: ast.Call) -> None:
    if op_can_fail:
        expander.succeed_unless_failed(call)
    else:
        expander.succeed(call)


def _general_call(call: _Call) -> list[Step]:
    function = call.function
    callee = Import(
        function.__module__, function.__name__, "checked" if call.is_checked else "import"
    )
    expander = Expander(Folder(__name__, call.wanted))
    expander.handler = RESCUE if call.is_rescued else None
    arguments: list[ast.expr] = [
        RuntimeValue(Argument(index)) for index in range(call.operand_count)
    ]
    _finish_call(
        expander, declare.can_fail(function), ast.Call(Known(function, callee), arguments, [])
    )
    return expander.steps


def _call_directly(expander: Expander, builtin: Builtin, operands: list[ast.expr]) -> None:
    """Skip a built-in's conversions where its arguments already have the right types."""
    folder = expander.folder
    for index, parameter in enumerate(builtin.parameters):
        if folder.kinds_of(operands[index]) == kinds.NULL and parameter.optional:
            continue
        folder.names["x"] = operands[index]
        if parameter.annotation not in ("Value", "Reference", "Number", *_EXACT_TYPES):
            folder.names["kind"] = imported(builtin.function.__globals__[parameter.annotation])
        test = folder.fold(_parsed(_guard(parameter)))
        if not isinstance(test, Known):
            expander.jump_if(test, False, SLOW)
        elif not test.value:
            expander.emit(StackOp.JUMP, SLOW)
            return
        folder.narrow(test, True)
        if parameter.annotation == "str" and folder.kinds_of(operands[index]) & kinds.INTEGER:
            operands[index] = ast.Call(Known(declare.joined), [operands[index]], [])
        elif parameter.annotation == "float" and folder.kinds_of(operands[index]) & kinds.INTEGER:
            operands[index] = ast.BinOp(operands[index], ast.Mult(), Known(1.0))
    function = builtin.function
    _finish_call(expander, declare.can_fail(function), ast.Call(imported(function), operands, []))


@cache
def _parsed(expression: str) -> ast.expr:
    return ast.parse(expression, mode="eval").body


def _guard(parameter: Parameter) -> str:
    match parameter.annotation:
        case "Value" | "Reference":
            return "True"
        case "str":
            return "type(x) is str or type(x) is int"
        case "Number":
            return "type(x) is int or type(x) is float"
        case "float":
            return (
                f"type(x) is float or (type(x) is int and -{declare.SMALL} < x < {declare.SMALL})"
            )
        case "int":
            return f"type(x) is int and (x >= 0 or x > -{declare.SMALL}) and x < {declare.SMALL}"
        case exact if exact in _EXACT_TYPES:
            return f"type(x) is {_EXACT_TYPES[exact]}"
    return "isinstance(x, kind)"
