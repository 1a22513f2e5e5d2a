"""The stack machine that fast paths expand to. Each back end in `emit` translates it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple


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

# Reading a member from an Enum's class is slow, and the loops below visit every step of a program.
_LABEL, _JUMP, _LOAD = StackOp.LABEL, StackOp.JUMP, StackOp.LOAD
_LOADS = frozenset({StackOp.LOAD, StackOp.CALLABLE})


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


class Import(NamedTuple):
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
        jumps = [step for step in steps if step.op in JUMPS]
        _thread(jumps, _onward_labels(steps))
        used = entries.union(map(_argument, jumps), map(_handler, steps))
        steps = _pruned(steps, used)
        if len(steps) == count:
            return steps


_argument, _handler = attrgetter("argument"), attrgetter("handler")


def _onward_labels(steps: list[Step]) -> dict[Label, Label]:
    """Where each label leads, if only a jump or another label follows it."""
    return {
        step.argument: following.argument
        for step, following in pairwise(steps)
        if step.op is _LABEL and (following.op is _JUMP or following.op is _LABEL)
    }


def _thread(jumps: list[Step], onward: dict[Label, Label]) -> None:
    for jump in jumps:
        if jump.argument in onward:
            passed = set()
            while jump.argument in onward and jump.argument not in passed:
                passed.add(jump.argument)
                jump.argument = onward[jump.argument]


def _pruned(steps: list[Step], used: set[Label]) -> list[Step]:
    """Without unused labels, code that nothing reaches, and jumps to the next step."""
    kept: list[Step] = []
    is_reached = True
    for step in steps:
        if step.op is not _LABEL:
            if is_reached:
                kept.append(step)
                is_reached = step.op not in ENDINGS
        elif step.argument in used:
            is_reached = True
            if kept and kept[-1].op is _JUMP:
                before = kept[-2] if len(kept) > 1 else step
                if kept[-1].argument is step.argument:
                    kept.pop()
                elif before.op in OPPOSITE and before.argument is step.argument:
                    before.op, before.argument = OPPOSITE[before.op], kept.pop().argument
            kept.append(step)
    return kept


def keep_on_stack(steps: list[Step], private: set[Any]) -> list[Step]:
    """Drop the store and load of each `private` variable whose only use comes straight after."""
    # Some arguments are slow to hash, so the wrong classes are ruled out first.
    classes = {type(variable) for variable in private}
    loads = Counter([s.argument for s in steps if type(s.argument) in classes and s.op in _LOADS])
    kept: list[Step] = []
    for step in steps:
        if type(variable := step.argument) in classes and step.op is _LOAD and kept:
            if kept[-1].argument == variable and kept[-1].op is StackOp.STORE:
                if variable in private and loads[variable] == 1:
                    kept.pop()
                    continue
        kept.append(step)
    return kept
