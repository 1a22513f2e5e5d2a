"""Defaults and conversions that the operands' kinds decide, applied before an operation's code.

A fast path is written for the types that its function's parameters name. Where an operand is sure
to need converting, converting it first lets the same fast path serve. If that fails, the runtime
function is given the original operands, and reports the error.

A function that has a C version needs none of this, since C converts sooner than bytecode can.
"""

import ast
import os
import re
from functools import cache
from typing import NamedTuple

from conicon.compiler.fastpaths import declare
from conicon.compiler.fastpaths.expander import SLOW, Expander
from conicon.compiler.fastpaths.folding import Known, RuntimeValue, imported
from conicon.compiler.fastpaths.steps import StackOp
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function, Op
from conicon.runtime.cpython import parameter_names
from conicon.runtime.declare import Parameter
from conicon.runtime.native import name_in_c
from conicon.runtime.values import convert


class _Conversion(NamedTuple):
    function: Function
    gives: int  # kinds
    also_serves: int = 0  # kinds that fast paths take as they are


_TO_STRING = _Conversion(convert.to_string, kinds.STRING)
_TO_NUMBER = _Conversion(convert.to_number, kinds.NUMBER)
_TO_INTEGER = _Conversion(convert.to_integer, kinds.INTEGER)
_TO_CSET = _Conversion(convert.to_cset, kinds.CSET)

_OF_OPERATORS = {
    "Text": _TO_STRING,
    "Sought": _TO_STRING,
    "Numeric": _TO_NUMBER,
    "Members": _TO_CSET,
}
_OF_BUILTINS = {
    "str": _TO_STRING,
    "Number": _TO_NUMBER,
    "int": _TO_INTEGER,
    "Integer": _TO_INTEGER,
    "float": _Conversion(convert.to_real, kinds.REAL, kinds.INTEGER),
    "Cset": _TO_CSET,
}


@cache
def _c_versions() -> frozenset[str]:
    """The names of those that bytecode calls, wherever the extension has been built."""
    with open(os.path.join(os.path.dirname(convert.__file__), "c_versions.h")) as file:
        listing = file.read()
    return frozenset(map("_".join, re.findall(r"^OFFER\w*\((\w+), (\w+),", listing, re.M)))


def coerced(expander: Expander, op: Op, operands: list[ast.expr]) -> list[ast.expr]:
    """The operands, after any code that converts them."""
    result = [*operands]
    if declare.CALLS_REACH_C and name_in_c(op.function) in _c_versions():
        if op.function not in declare.FAST_PATHS:
            expander.emit(StackOp.JUMP, SLOW)
        return result
    if op.builtin:
        for index, parameter in enumerate(op.builtin.parameters):
            result[index] = _argument(expander, parameter, operands[index])
    else:
        for index, name in enumerate(parameter_names(op.function.__code__)):
            conversion = _OF_OPERATORS.get(op.function.__annotations__[name])
            result[index] = _converted(expander, conversion, operands[index])
    return result


def _argument(expander: Expander, parameter: Parameter, operand: ast.expr) -> ast.expr:
    possible = expander.folder.kinds_of(operand)
    if possible & kinds.NULL and kinds.of_value(parameter.default) & kinds.TEXT:
        if possible == kinds.NULL or not isinstance(operand, RuntimeValue):
            return Known(parameter.default)
        operand = expander.or_default(operand, Known(parameter.default))
    elif possible & kinds.NULL and (parameter.optional or parameter.default is not None):
        return operand
    return _converted(expander, _OF_BUILTINS.get(parameter.annotation), operand)


def _converted(expander: Expander, conversion: _Conversion | None, operand: ast.expr) -> ast.expr:
    possible = expander.folder.kinds_of(operand)
    if conversion is None or not isinstance(operand, RuntimeValue) or not possible & kinds.TEXT:
        return operand
    if possible & (conversion.gives | conversion.also_serves | ~(kinds.TEXT | kinds.NULL)):
        return operand
    if conversion is _TO_STRING and not possible & ~kinds.INTEGER:
        call = ast.Call(Known(declare.joined), [operand], [])
    else:
        call = ast.Call(imported(conversion.function), [operand], [])
    return expander.risk(call, conversion.gives)
