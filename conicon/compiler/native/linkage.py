"""The tables that join a program's C to the Python runtime. They travel in the image, as data.

`statics` is one C array of the program's constants and globals. So no string of the user's is ever
written in C.

A *site* is a place where an operation can need Python. It is a few words in `sites`, laid out as
`Site` in `frame.h`: the line, the stub to call, and where each operand is.

A *stub* is one operation compiled to bytecode. So an operation that has no C
version, and any case that a C version declines, runs just as it does in the bytecode back end.
"""

from array import array
from types import CodeType
from typing import Any

from conicon.compiler.diagnostics import Position
from conicon.compiler.emit.backends import code_for
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.fastpaths.declare import can_fail
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Global,
    Local,
    Op,
    Operand,
    Return,
    Routine,
    Symbol,
)
from conicon.compiler.ir.scheduling import is_call, needs_claim
from conicon.compiler.options import Options
from conicon.runtime.values.base import FAIL

_SMALL_LIMIT = 1 << 62
_MAY_FAIL, _IS_RESCUED = 1, 2
_NOWHERE = Position("<native>", 1, 0, 0, "")


def literal_for(value: object) -> str | None:
    """A constant as C, if it is an immediate value."""
    if type(value) is int and -_SMALL_LIMIT < value < _SMALL_LIMIT:
        return f"INT({value})"
    return "NIL" if value is None else "FAILED" if value is FAIL else None


class Linkage:
    def __init__(self, namespace: Namespace, options: Options) -> None:
        self._namespace = namespace
        self._options = options
        self._places: dict[object, int] = {}
        self.statics: list[tuple[str, Any]] = []  # "constant" and a value, or "entry" and a key
        self.globals: dict[str, int] = {}
        self.sites = array("i")
        self.stubs: list[tuple[CodeType, str]] = []  # each with a title, for `--stats`
        self._stub_numbers: dict[object, int] = {}
        self.fields: list[str] = []  # the name for each cache of a field's place

    def place_of(self, operand: Global | Symbol | Constant) -> int:
        """Its index in `statics`."""
        key = self._namespace.key_of(operand)
        identity = _identity(operand) if key is None else key
        if identity not in self._places:
            self._places[identity] = len(self.statics)
            if key is None:
                assert isinstance(operand, Constant)
                self.statics.append(("constant", operand.value))
            else:
                self.statics.append(("entry", key))
        if isinstance(operand, Global):
            self.globals[operand.key] = self._places[identity]
        return self._places[identity]

    def field(self, name: str) -> int:
        self.fields.append(name)
        return len(self.fields) - 1

    def site(self, line: int, may_fail: bool = False, is_rescued: bool = False) -> int:
        """A site that has no stub."""
        start = len(self.sites)
        self.sites.extend((max(1, line), may_fail * _MAY_FAIL | is_rescued * _IS_RESCUED, -1, 0))
        return start

    def site_with_stub(self, op: Op, slots: dict[Local, int], is_usual: bool) -> int:
        """A stub that `is_usual` has no C version before it, so it is specialised to the site."""
        passed = [each for each in op.operands if not (is_usual and type(each) is Constant)]
        stub = self._stub(op, is_usual)
        start = self.site(op.position.line, op.fail is not None, op.rescue is not None)
        self.sites[-2:] = array("i", (stub, len(passed)))
        self.sites.extend(slots[o] if isinstance(o, Local) else ~self.place_of(o) for o in passed)
        return start

    def _stub(self, op: Op, is_usual: bool) -> int:
        operands: list[Operand] = [
            each if is_usual and type(each) is Constant else Local(f"operand{index}")
            for index, each in enumerate(op.operands)
        ]
        kinds = op.operand_kinds() if is_usual else None
        constants = [_identity(each) if type(each) is Constant else None for each in operands]
        # A C version leaves little for a fast path, unless it must often wait for a stream.
        is_fast = self._options.optimize and (is_usual or (needs_claim(op) and not is_call(op)))
        key = op.function, op.target is None, op.proved, is_fast, *constants, *(kinds or ())
        if key not in self._stub_numbers:
            self._stub_numbers[key] = len(self.stubs)
            routine = _routine_of(op, operands, kinds)
            code = code_for(routine, self._namespace, is_fast, self._options.portable)
            self.stubs.append((code, routine.title))
        return self._stub_numbers[key]


def _identity(constant: Any) -> object:
    """Tells 1 from 1.0, and 0.0 from -0.0."""
    value = constant.value
    return type(value), repr(value) if type(value) is float else value


def _routine_of(original: Op, operands: list[Operand], kinds: list[int] | None) -> Routine:
    result = None if original.target is None else Local()
    op = original.copy()
    op.target, op.operands, op.kinds, op.position = result, operands, kinds, _NOWHERE
    blocks = [Block([op])]
    blocks[0].terminator = Return([result or Constant(None)], [], _NOWHERE)
    op.fail = op.rescue = None
    if can_fail(original.function):
        op.fail = Block()
        op.fail.terminator = Return([Constant(FAIL)], [], _NOWHERE)
        blocks.append(op.fail)
    title = original.builtin.name if original.builtin else original.function.__name__
    parameters = [each for each in operands if isinstance(each, Local)]
    return Routine(title, title, "operation", _NOWHERE, False, parameters, blocks=blocks)
