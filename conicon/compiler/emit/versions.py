"""The opcodes for each step, on CPython 3.11, 3.12 and 3.13.

This is the only part of the emitter that tests the version. `pipeline.PYTHON_VERSIONS` lists those
that are supported. `assembler` and `routines` each have a precaution that one version needs, which
they apply on every version.
"""

import ast
import sys
from typing import Any

from bytecode import BinaryOp, Compare
from bytecode.instr import UNSET, Intrinsic1Op

from conicon.compiler.fastpaths.steps import StackOp

# An opcode's name, and its argument.
Opcodes = list[tuple[str, Any]]

_VERSION = sys.version_info[:2]
_3_11, _3_12 = _VERSION == (3, 11), _VERSION == (3, 12)
_3_13 = not _3_11 and not _3_12

_BINARY = {
    ast.Add: BinaryOp.ADD,
    ast.Sub: BinaryOp.SUBTRACT,
    ast.Mult: BinaryOp.MULTIPLY,
    ast.Div: BinaryOp.TRUE_DIVIDE,
    ast.FloorDiv: BinaryOp.FLOOR_DIVIDE,
    ast.Mod: BinaryOp.REMAINDER,
    ast.Pow: BinaryOp.POWER,
    ast.LShift: BinaryOp.LSHIFT,
    ast.RShift: BinaryOp.RSHIFT,
    ast.BitAnd: BinaryOp.AND,
    ast.BitOr: BinaryOp.OR,
    ast.BitXor: BinaryOp.XOR,
}
_COMPARISONS = {
    ast.Lt: "LT",
    ast.LtE: "LE",
    ast.Eq: "EQ",
    ast.NotEq: "NE",
    ast.GtE: "GE",
    ast.Gt: "GT",
}
_GIVE_BOOLEANS = (StackOp.COMPARE, StackOp.IS, StackOp.IN)


def _plain(*names: str) -> Opcodes:
    return [(name, UNSET) for name in names]


_FIXED: dict[StackOp, Opcodes] = {
    StackOp.POP: _plain("POP_TOP"),
    StackOp.COPY: [("COPY", 1)],
    StackOp.ITEM: _plain("BINARY_SUBSCR"),
    StackOp.STORE_ITEM: _plain("STORE_SUBSCR"),
    StackOp.IS: [("IS_OP", 0)],
    StackOp.IN: [("CONTAINS_OP", 0)],
    StackOp.FORMAT: _plain("FORMAT_SIMPLE") if _3_13 else [("FORMAT_VALUE", 0)],
    StackOp.EXHAUSTED: []
    if _3_11
    else _plain("END_FOR")
    if _3_12
    else _plain("END_FOR", "POP_TOP"),
    StackOp.YIELD: [
        ("YIELD_VALUE", UNSET if _3_11 else 1 if _3_12 else 0),
        ("RESUME", 5 if _3_13 else 1),  # 5 tells `close` that there is no handler to run
        ("POP_TOP", UNSET),
    ],
    StackOp.RETURN: _plain("RETURN_VALUE"),
    StackOp.RERAISE: [("RERAISE", 0)],
}


def prologue(generates: bool) -> Opcodes:
    return [*(_plain("RETURN_GENERATOR", "POP_TOP") if generates else []), ("RESUME", 0)]


def encode(op: StackOp, argument: Any) -> Opcodes:
    """Any step but a label, a jump, a load or a store."""
    if op in _FIXED:
        return _FIXED[op]
    match op:
        case StackOp.ATTRIBUTE:
            return [("LOAD_ATTR", argument if _3_11 else (False, argument))]
        case StackOp.STORE_ATTRIBUTE:
            return [("STORE_ATTR", argument)]
        case StackOp.METHOD:
            return [("LOAD_METHOD", argument) if _3_11 else ("LOAD_ATTR", (True, argument))]
        case StackOp.CALL:
            return [*([("PRECALL", argument)] if _3_11 else []), ("CALL", argument)]
        case StackOp.BINARY:
            return [("BINARY_OP", _BINARY[argument])]
        case StackOp.COMPARE:
            return [("COMPARE_OP", Compare[_COMPARISONS[argument] + ("_CAST" if _3_13 else "")])]
        case StackOp.SLICE if argument == 2 and not _3_11:
            return _plain("BINARY_SLICE")
        case StackOp.SLICE:
            return [("BUILD_SLICE", argument), *_plain("BINARY_SUBSCR")]
        case StackOp.UNARY if argument is ast.USub:
            return _plain("UNARY_NEGATIVE")
        case StackOp.UNARY if _3_11:
            return _plain("UNARY_POSITIVE")
        case StackOp.UNARY:
            return [("CALL_INTRINSIC_1", Intrinsic1Op.INTRINSIC_UNARY_POSITIVE)]
    return [("BUILD_LIST" if op is StackOp.LIST else "BUILD_STRING", argument)]


def callable_from(load: Opcodes) -> Opcodes:
    """Turns the load of a function into the load that a call needs, with its NULL."""
    (name, argument), null = load[0], _plain("PUSH_NULL")
    if name == "LOAD_GLOBAL":
        return [(name, (True, argument[1]))]
    return load + null if _3_13 else null + load


def forward_branch(op: StackOp, previous: StackOp, label: object) -> Opcodes:
    name = f"POP_JUMP_{'FORWARD_' if _3_11 else ''}{op.name}"
    needs_boolean = (
        _3_13 and op in (StackOp.IF_TRUE, StackOp.IF_FALSE) and previous not in _GIVE_BOOLEANS
    )
    return [*(_plain("TO_BOOL") if needs_boolean else []), (name, label)]
