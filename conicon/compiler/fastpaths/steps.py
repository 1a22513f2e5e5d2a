"""The stack machine that fast paths expand to. `emit.versions` encodes it for each Python."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class StackOp(Enum):
    __hash__ = object.__hash__  # Enum's own is written in Python, and every step is hashed often

    LABEL = auto()
    LOAD = auto()
    STORE = auto()
    POP = auto()
    COPY = auto()
    CALLABLE = auto()  # loads something that is about to be called
    METHOD = auto()
    CALL = auto()
    ATTRIBUTE = auto()
    STORE_ATTRIBUTE = auto()
    ITEM = auto()
    STORE_ITEM = auto()
    SLICE = auto()  # with this many bounds
    BINARY = auto()
    UNARY = auto()
    COMPARE = auto()  # always followed by a conditional jump, like IS and IN
    IS = auto()
    IN = auto()
    LIST = auto()
    FORMAT = auto()
    JOIN = auto()
    JUMP = auto()
    IF_TRUE = auto()
    IF_FALSE = auto()
    IF_NONE = auto()
    IF_NOT_NONE = auto()
    NEXT = auto()  # leaves the iterator under the result, or jumps to an EXHAUSTED
    EXHAUSTED = auto()
    YIELD = auto()
    RETURN = auto()
    RERAISE = auto()


OPPOSITE = {
    StackOp.IF_TRUE: StackOp.IF_FALSE,
    StackOp.IF_FALSE: StackOp.IF_TRUE,
    StackOp.IF_NONE: StackOp.IF_NOT_NONE,
    StackOp.IF_NOT_NONE: StackOp.IF_NONE,
}
JUMPS = frozenset({StackOp.JUMP, StackOp.NEXT, *OPPOSITE})
ENDINGS = frozenset({StackOp.JUMP, StackOp.RETURN, StackOp.RERAISE})


class Label:
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Argument:
    """An operand of the instruction that is being expanded."""

    index: int


@dataclass(frozen=True, slots=True)
class Scratch:
    """A local of a fast path."""

    index: int


@dataclass(frozen=True, slots=True)
class Import:
    """`how` is a kind of definition in `conicon.runtime.program`."""

    module: str
    name: str
    how: str = "import"


@dataclass(slots=True)
class Step:
    op: StackOp
    argument: Any = None
    handler: Label | None = None  # where an exception goes, with nothing else on the stack
    position: Any = None


def tidy(steps: list[Step], entries: set[Label]) -> list[Step]:
    """Shorten chains of jumps, and drop dead code. Other code jumps to `entries`."""
    while True:
        count = len(steps)
        _thread_jumps(steps)
        steps = _without_needless_jumps(_reachable(steps, entries))
        if len(steps) == count:
            return steps


def _thread_jumps(steps: list[Step]) -> None:
    onward: dict[Label, Label] = {}
    following = None
    for step in reversed(steps):
        if step.op is StackOp.LABEL and following is not None:
            onward[step.argument] = following.argument
        following = step if step.op is StackOp.JUMP or step.op is StackOp.LABEL else None
    for step in steps:
        if step.op in JUMPS:
            passed = set()
            while step.argument in onward and step.argument not in passed:
                passed.add(step.argument)
                step.argument = onward[step.argument]


def _reachable(steps: list[Step], entries: set[Label]) -> list[Step]:
    used = {step.argument for step in steps if step.op in JUMPS}
    used |= {step.handler for step in steps} | entries
    kept, live = [], True
    for step in steps:
        if step.op is StackOp.LABEL:
            if step.argument not in used:
                continue
            live = True
        if live:
            kept.append(step)
            live = step.op not in ENDINGS
    return kept


def _without_needless_jumps(steps: list[Step]) -> list[Step]:
    kept: list[Step] = []
    for step in steps:
        if step.op is StackOp.LABEL and kept and kept[-1].op is StackOp.JUMP:
            before = kept[-2] if len(kept) > 1 else step
            if kept[-1].argument is step.argument:
                kept.pop()
            elif before.op in OPPOSITE and before.argument is step.argument:
                before.op, before.argument = OPPOSITE[before.op], kept.pop().argument
        kept.append(step)
    return kept


def keep_on_stack(steps: list[Step], private: set[Any]) -> list[Step]:
    """Drop the store and load of each `private` variable whose only use comes straight after."""
    loads: dict[Any, int] = {}
    for step in steps:
        if (step.op is StackOp.LOAD or step.op is StackOp.CALLABLE) and step.argument in private:
            loads[step.argument] = loads.get(step.argument, 0) + 1
    kept: list[Step] = []
    for step in steps:
        if step.op is StackOp.LOAD and loads.get(step.argument) == 1:
            if kept and kept[-1].op is StackOp.STORE and kept[-1].argument == step.argument:
                kept.pop()
                continue
        kept.append(step)
    return kept
