"""The Python expression for each step that only computes a value from those on the stack."""

import ast
from typing import Any

from conicon.compiler.emit.portable.syntax import LOAD, Location
from conicon.compiler.fastpaths.steps import StackOp, Step

_OPERAND_COUNTS = {
    StackOp.ATTRIBUTE: 1,
    StackOp.METHOD: 1,
    StackOp.UNARY: 1,
    StackOp.FORMAT: 1,
    StackOp.ITEM: 2,
    StackOp.BINARY: 2,
    StackOp.COMPARE: 2,
    StackOp.IS: 2,
    StackOp.IN: 2,
}
# These take as many operands as their argument says, and this many more.
_FURTHER_OPERANDS = {StackOp.CALL: 1, StackOp.SLICE: 1, StackOp.LIST: 0, StackOp.JOIN: 0}

COMPUTATIONS = frozenset({*_OPERAND_COUNTS, *_FURTHER_OPERANDS})

_NO_CONVERSION = -1


def operand_count(step: Step) -> int:
    count: int = _OPERAND_COUNTS.get(step.op) or step.argument + _FURTHER_OPERANDS[step.op]
    return count


def expression(op: StackOp, argument: Any, operands: list[ast.expr], at: Location) -> ast.expr:
    match op:
        case StackOp.CALL:
            return ast.Call(operands[0], operands[1:], [], **at)
        case StackOp.ATTRIBUTE | StackOp.METHOD:
            return ast.Attribute(operands[0], argument, LOAD, **at)
        case StackOp.IS | StackOp.IN | StackOp.COMPARE:
            comparison = argument or (ast.Is if op is StackOp.IS else ast.In)
            return ast.Compare(operands[0], [comparison()], operands[1:], **at)
        case StackOp.ITEM:
            return ast.Subscript(operands[0], operands[1], LOAD, **at)
        case StackOp.BINARY:
            return ast.BinOp(operands[0], argument(), operands[1], **at)
        case StackOp.SLICE:
            return ast.Subscript(operands[0], ast.Slice(*operands[1:], **at), LOAD, **at)
        case StackOp.UNARY:
            return ast.UnaryOp(argument(), operands[0], **at)
        case StackOp.LIST:
            return ast.List(operands, LOAD, **at)
        case StackOp.FORMAT:
            formatted = ast.FormattedValue(operands[0], _NO_CONVERSION, None, **at)
            return ast.JoinedStr([formatted], **at)
    return _joined(operands, at)


def _joined(pieces: list[ast.expr], at: Location) -> ast.expr:
    """An f-string will not do: a piece that is null must raise an exception."""
    if len(pieces) == 2:
        return ast.BinOp(pieces[0], ast.Add(), pieces[1], **at)
    join = ast.Attribute(ast.Constant("", **at), "join", LOAD, **at)
    return ast.Call(join, [ast.Tuple(pieces, LOAD, **at)], [], **at)


def condition(op: StackOp, value: ast.expr, at: Location) -> ast.expr:
    """What is true if a conditional jump is taken."""
    if op is StackOp.IF_TRUE:
        return value
    if op is StackOp.IF_FALSE:
        return ast.UnaryOp(ast.Not(), value, **at)
    comparison = ast.Is() if op is StackOp.IF_NONE else ast.IsNot()
    return ast.Compare(value, [comparison], [ast.Constant(None, **at)], **at)
