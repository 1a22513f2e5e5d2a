"""The rules, or transfer functions: each gives an outcome's type from its operands' types."""

from collections.abc import Callable
from typing import TypeVar

from conicon.compiler.fastpaths.declare import can_fail
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Function, Op
from conicon.compiler.optimize.inference.facts import (
    FAILS,
    HAS_FAR_ENDS,
    HAS_VALUE_STREAMS,
    KEYS,
    MOVES,
    POPPED,
    PUSHED,
    STREAMED,
    UNKNOWN,
    UNKNOWN_SITE,
    VALUES,
    Facts,
)
from conicon.runtime.declare import RESHAPES, STORES, Builtin

# Takes the facts, the operation, and the type of each operand.
Rule = Callable[..., int]
R = TypeVar("R", bound=Rule)

RULES: dict[Function, Rule] = {}

_STRUCTURES = kinds.LIST | kinds.TABLE | kinds.SET | kinds.RECORD
_WITH_SITES = _STRUCTURES | kinds.PROCEDURE


def rule(*functions: Function) -> Callable[[R], R]:
    def register(body: R) -> R:
        RULES.update(dict.fromkeys(functions, body))
        return body

    return register


def as_declared(facts: Facts, op: Op, *operands: int) -> int:
    """The default rule: trust the declared result type.

    If a built-in declares that it changes structures, assume that it may store anything into any
    that it is given.
    """
    if op.builtin and op.builtin.effects & (STORES | RESHAPES):
        for operand in operands:
            havoc(facts, operand)
    annotation: str = op.function.__annotations__["return"]
    result = kinds.of_annotation(annotation) & UNKNOWN
    if op.builtin and result == kinds.STREAM and not _is_given_stream(op.builtin):
        facts.add(HAS_FAR_ENDS, kinds.NULL)
        if "Device" not in annotation:  # which carries characters
            facts.add(STREAMED, UNKNOWN)
            facts.add(HAS_VALUE_STREAMS, kinds.NULL)
    result |= UNKNOWN_SITE if result & _WITH_SITES else 0
    return (
        result | FAILS * can_fail(op.function) | kinds.GENERATOR * annotation.startswith("Iterator")
    )


def _is_given_stream(builtin: Builtin) -> bool:
    """Whether a built-in takes a stream. If so, the stream that it returns is not a new one."""
    return any(kinds.of_annotation(p.annotation) == kinds.STREAM for p in builtin.parameters)


def havoc(facts: Facts, type_: int) -> None:
    """Anything at all may be stored into these structures."""
    if type_ & _STRUCTURES:
        facts.shared(_store_anything, type_, None)


def _store_anything(facts: Facts, type_: int, _: None) -> int:
    for kind in (kinds.LIST, kinds.TABLE, kinds.RECORD):
        facts.store(type_, kind, UNKNOWN, VALUES)
    for part in (MOVES, POPPED, PUSHED):
        facts.store(type_, kinds.LIST, kinds.NULL, part)
    for kind in (kinds.TABLE, kinds.SET):
        facts.store(type_, kind, UNKNOWN, KEYS)
    return 0
