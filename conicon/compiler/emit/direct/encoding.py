"""The bytes of instructions, and of the tables of their handlers and their places in the source.

`bytecode` knows each version's opcodes, arguments and inline caches, and checks them. That is too
slow to do for every instruction of a program, so it is done once for each opcode.
"""

from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from typing import Any

from bytecode import Bytecode, ConcreteInstr, Instr
from bytecode.instr import UNSET

from conicon.compiler.diagnostics import Position

UNIT = 2  # bytes in an opcode with its argument, or in one entry of an inline cache

# Both tables are described in CPython's InternalDocs. A line's entry begins with a form and length.
_LONG_FORM = 0x80 | 14 << 3
_MOST_UNITS_IN_ENTRY = 8
_MORE_FOLLOWS = 0x40
_BEGINS_ENTRY = 0x80


@lru_cache(maxsize=1 << 14, typed=True)
def instruction(name: str, argument: Any) -> bytes:
    """With any EXTENDED_ARG before it, and its inline cache after it."""
    if type(argument) is not int:
        return _checked(name, argument)
    plain = _checked(name, 0)
    prefix = instruction("EXTENDED_ARG", argument >> 8) if argument >> 8 else b""
    return b"%b%c%c%b" % (prefix, plain[0], argument & 0xFF, plain[UNIT:])


def extensions(argument: int) -> int:
    """The number of EXTENDED_ARGs that it needs."""
    return (argument.bit_length() - 1) >> 3 if argument else 0


@lru_cache(maxsize=None, typed=True)
def _checked(name: str, argument: Any) -> bytes:
    if isinstance(argument, Enum):
        alone = Bytecode([Instr(name, argument, lineno=1)])
        concrete: Any = alone.to_concrete_bytecode(compute_exception_stack_depths=False)[0]
    else:
        concrete = ConcreteInstr(name, UNSET if argument is None else argument)
    encoded: bytes = concrete.assemble() + bytes(UNIT * concrete.use_cache_opcodes())
    return encoded


def instructions(opcodes: Iterable[tuple[str, Any]]) -> bytes:
    return b"".join([instruction(name, argument) for name, argument in opcodes])


def exception_table(ranges: Iterable[tuple[int, int, int]]) -> bytes:
    """Each range is a start, a length and a handler, in units. A handler gets an empty stack."""
    table = bytearray()
    for start, length, handler in ranges:
        first = len(table)
        table += b"%b%b%b\0" % (_big_endian(start), _big_endian(length), _big_endian(handler))
        table[first] |= _BEGINS_ENTRY
    return bytes(table)


@lru_cache(maxsize=1 << 14)
def _big_endian(number: int) -> bytes:
    """Six bits to a byte, the highest first."""
    digits = [number % _MORE_FOLLOWS]
    while number := number // _MORE_FOLLOWS:
        digits.append(_MORE_FOLLOWS | number % _MORE_FOLLOWS)
    return bytes(digits[::-1])


def line_table(first_line: int, runs: Iterable[tuple[Position, int]]) -> bytes:
    """Each run is a position, and the number of units of code that belong to it."""
    table, previous_line = bytearray(), first_line
    for position, units in runs:
        line = max(1, position.line)
        columns = _columns(position.column, position.width)
        while units:
            length = min(units, _MOST_UNITS_IN_ENTRY)
            table.append(_LONG_FORM | length - 1)
            table += b"\0" if line == previous_line else _signed(line - previous_line)
            table += columns
            units, previous_line = units - length, line
    return bytes(table)


@lru_cache(maxsize=1 << 12)
def _columns(column: int, width: int) -> bytes:
    """No further lines, and then the first and last columns, counted from 1."""
    return _unsigned(0) + _unsigned(column + 1) + _unsigned(column + width + 1)


def _signed(number: int) -> bytes:
    return _unsigned(abs(number) << 1 | (number < 0))


def _unsigned(number: int) -> bytes:
    """Six bits to a byte, the lowest first."""
    digits = bytearray()
    while number >= _MORE_FOLLOWS:
        number, digit = divmod(number, _MORE_FOLLOWS)
        digits.append(_MORE_FOLLOWS | digit)
    digits.append(number)
    return bytes(digits)
