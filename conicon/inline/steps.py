"""The stack machine that forms expand to. `conicon.emit.versions` spells it for each Python."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Do(Enum):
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
    Do.IF_TRUE: Do.IF_FALSE,
    Do.IF_FALSE: Do.IF_TRUE,
    Do.IF_NONE: Do.IF_NOT_NONE,
    Do.IF_NOT_NONE: Do.IF_NONE,
}
JUMPS = frozenset({Do.JUMP, Do.NEXT, *OPPOSITE})
ENDINGS = frozenset({Do.JUMP, Do.RETURN, Do.RERAISE})


class Label:
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Argument:
    """An operand of the instruction that is being expanded."""

    index: int


@dataclass(frozen=True, slots=True)
class Scratch:
    """A local of a form."""

    index: int


@dataclass(frozen=True, slots=True)
class Import:
    """`how` is a kind of definition in `conicon.runtime.program`."""

    module: str
    name: str
    how: str = "import"


@dataclass(slots=True)
class Step:
    do: Do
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
        if step.do is Do.LABEL and following is not None:
            onward[step.argument] = following.argument
        following = step if step.do is Do.JUMP or step.do is Do.LABEL else None
    for step in steps:
        if step.do in JUMPS:
            passed = set()
            while step.argument in onward and step.argument not in passed:
                passed.add(step.argument)
                step.argument = onward[step.argument]


def _reachable(steps: list[Step], entries: set[Label]) -> list[Step]:
    used = {step.argument for step in steps if step.do in JUMPS}
    used |= {step.handler for step in steps} | entries
    kept, live = [], True
    for step in steps:
        if step.do is Do.LABEL:
            if step.argument not in used:
                continue
            live = True
        if live:
            kept.append(step)
            live = step.do not in ENDINGS
    return kept


def _without_needless_jumps(steps: list[Step]) -> list[Step]:
    kept: list[Step] = []
    for step in steps:
        if step.do is Do.LABEL and kept and kept[-1].do is Do.JUMP:
            before = kept[-2] if len(kept) > 1 else step
            if kept[-1].argument is step.argument:
                kept.pop()
            elif before.do in OPPOSITE and before.argument is step.argument:
                before.do, before.argument = OPPOSITE[before.do], kept.pop().argument
        kept.append(step)
    return kept


def keep_on_stack(steps: list[Step], private: set[Any]) -> list[Step]:
    """Drop the store and load of each `private` variable whose only use comes straight after."""
    loads: dict[Any, int] = {}
    for step in steps:
        if (step.do is Do.LOAD or step.do is Do.CALLABLE) and step.argument in private:
            loads[step.argument] = loads.get(step.argument, 0) + 1
    kept: list[Step] = []
    for step in steps:
        if step.do is Do.LOAD and loads.get(step.argument) == 1:
            if kept and kept[-1].do is Do.STORE and kept[-1].argument == step.argument:
                kept.pop()
                continue
        kept.append(step)
    return kept
