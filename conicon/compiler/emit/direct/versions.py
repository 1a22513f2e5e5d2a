"""The opcodes for each step, on CPython 3.11 to 3.14.

This is the only part of the back end that tests the version. `backends.KNOWN_BYTECODE` lists those
that are supported. `assembler` and `routines` each have a precaution that one version needs, which
they apply on every version.

Locals are always loaded with LOAD_FAST. 3.14's LOAD_FAST_BORROW is safe only where the variable is
proved to outlast the value on the stack.
"""

import ast
import sys
from typing import Any

from bytecode import BinaryOp, Compare
from bytecode.instr import Intrinsic1Op

from conicon.compiler.fastpaths.steps import StackOp

# An opcode's name, and its argument: None, a number, or a member of one of `bytecode`'s enums.
Opcodes = list[tuple[str, Any]]

_SINCE_3_12, _SINCE_3_13, _SINCE_3_14 = (sys.version_info >= (3, minor) for minor in (12, 13, 14))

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
    return [(name, None) for name in names]


def _end_of_loop() -> Opcodes:
    if _SINCE_3_13:
        return _plain("END_FOR", "POP_ITER" if _SINCE_3_14 else "POP_TOP")
    return _plain("END_FOR") if _SINCE_3_12 else []


_SUBSCRIPT: Opcodes = (
    [("BINARY_OP", BinaryOp["SUBSCR"])] if _SINCE_3_14 else _plain("BINARY_SUBSCR")
)
_FIXED: dict[StackOp, Opcodes] = {
    StackOp.POP: _plain("POP_TOP"),
    StackOp.COPY: [("COPY", 1)],
    StackOp.ITEM: _SUBSCRIPT,
    StackOp.STORE_ITEM: _plain("STORE_SUBSCR"),
    StackOp.IS: [("IS_OP", 0)],
    StackOp.IN: [("CONTAINS_OP", 0)],
    StackOp.FORMAT: _plain("FORMAT_SIMPLE") if _SINCE_3_13 else [("FORMAT_VALUE", 0)],
    StackOp.EXHAUSTED: _end_of_loop(),
    StackOp.YIELD: [
        ("YIELD_VALUE", 0 if _SINCE_3_13 else 1 if _SINCE_3_12 else None),
        ("RESUME", 5 if _SINCE_3_13 else 1),  # 5 tells `close` that there is no handler to run
        ("POP_TOP", None),
    ],
    StackOp.RETURN: _plain("RETURN_VALUE"),
    StackOp.RERAISE: [("RERAISE", 0)],
}


# Earlier versions fuse these pairs by themselves, as the code runs. Each local has four bits.
PAIRS: dict[tuple[StackOp, StackOp], str] = (
    {
        (StackOp.LOAD, StackOp.LOAD): "LOAD_FAST_LOAD_FAST",
        (StackOp.STORE, StackOp.LOAD): "STORE_FAST_LOAD_FAST",
        (StackOp.STORE, StackOp.STORE): "STORE_FAST_STORE_FAST",
    }
    if _SINCE_3_13
    else {}
)
LOCALS_IN_PAIRS = 16


def prologue(generates: bool) -> Opcodes:
    return [*(_plain("RETURN_GENERATOR", "POP_TOP") if generates else []), ("RESUME", 0)]


def encode(op: StackOp, argument: Any) -> Opcodes:
    """Any step but a label, a jump, a load or a store. An attribute is given as its index."""
    if op in _FIXED:
        return _FIXED[op]
    match op:
        case StackOp.ATTRIBUTE:
            return [("LOAD_ATTR", argument << 1 if _SINCE_3_12 else argument)]
        case StackOp.STORE_ATTRIBUTE:
            return [("STORE_ATTR", argument)]
        case StackOp.METHOD:
            return [("LOAD_ATTR", argument << 1 | 1) if _SINCE_3_12 else ("LOAD_METHOD", argument)]
        case StackOp.CALL:
            return [*([] if _SINCE_3_12 else [("PRECALL", argument)]), ("CALL", argument)]
        case StackOp.BINARY:
            return [("BINARY_OP", _BINARY[argument])]
        case StackOp.COMPARE:
            return [("COMPARE_OP", Compare[_COMPARISONS[argument] + "_CAST" * _SINCE_3_13])]
        case StackOp.SLICE if argument == 2 and _SINCE_3_12:
            return _plain("BINARY_SLICE")
        case StackOp.SLICE:
            return [("BUILD_SLICE", argument), *_SUBSCRIPT]
        case StackOp.UNARY if argument is ast.USub:
            return _plain("UNARY_NEGATIVE")
        case StackOp.UNARY if _SINCE_3_12:
            return [("CALL_INTRINSIC_1", Intrinsic1Op.INTRINSIC_UNARY_POSITIVE)]
        case StackOp.UNARY:
            return _plain("UNARY_POSITIVE")
    return [("BUILD_LIST" if op is StackOp.LIST else "BUILD_STRING", argument)]


def load_global(index: int) -> Opcodes:
    return [("LOAD_GLOBAL", index << 1)]


def callable_from(load: Opcodes) -> Opcodes:
    """Turns the load of a function into the load that a call needs, with its NULL."""
    (name, argument), null = load[0], _plain("PUSH_NULL")
    if name == "LOAD_GLOBAL":
        return [(name, argument | 1)]
    return load + null if _SINCE_3_13 else null + load


def before_branch(op: StackOp, previous: StackOp) -> Opcodes:
    tests_truth = op in (StackOp.IF_TRUE, StackOp.IF_FALSE)
    return (
        _plain("TO_BOOL") if _SINCE_3_13 and tests_truth and previous not in _GIVE_BOOLEANS else []
    )


def forward_branch(op: StackOp) -> str:
    return f"POP_JUMP_{'' if _SINCE_3_12 else 'FORWARD_'}{op.name}"
