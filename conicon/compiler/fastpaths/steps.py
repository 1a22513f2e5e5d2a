"""The stack machine that fast paths expand to. Each back end in `emit` translates it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from itertools import filterfalse, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from conicon.compiler.interning import Interned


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
_LABEL, _JUMP, _LOAD, _STORE = StackOp.LABEL, StackOp.JUMP, StackOp.LOAD, StackOp.STORE
_LOADS = frozenset({StackOp.LOAD, StackOp.CALLABLE})


class Label:
    __slots__ = ()


class Argument(Interned):
    """An operand of the instruction that is being expanded."""

    __slots__ = ("index",)

    index: int


class Scratch(Interned):
    """A local of a fast path."""

    __slots__ = ("index",)

    index: int


class Import(NamedTuple):
    """`how` is a kind of definition in `conicon.runtime.program`."""

    module: str
    name: str
    how: str = "import"


@dataclass(eq=False, slots=True)
class Step:
    """`templates` makes most of these without `__init__`, and must set every field."""

    op: StackOp
    argument: Any = None
    handler: Label | None = None  # where an exception goes, with nothing else on the stack
    position: Any = None


def tidy(steps: list[Step], entries: set[Label]) -> list[Step]:
    """Shorten chains of jumps, and drop dead code. Other code jumps to `entries`."""
    jumps = [step for step in steps if step.op in JUMPS]
    _thread(jumps, _onward_labels(steps))
    uses = dict(Counter([*entries, *map(_argument, jumps), *filter(None, map(_handler, steps))]))
    while True:
        steps, labels = _pruned(steps, uses)
        if all(map(uses.get, labels)):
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


def _pruned(steps: list[Step], uses: dict[Label, int]) -> tuple[list[Step], list[Label]]:
    """Without unused labels, code that nothing reaches, and jumps to the next step.

    It keeps the counts in `uses` right, and also gives the labels that were in use when it came
    to them. One of those may have lost its last use since.
    """
    kept: list[Step] = []
    labels: list[Label] = []
    is_reached = True
    for step in steps:
        op = step.op
        if op is not _LABEL:
            if is_reached:
                kept.append(step)
                if op in ENDINGS:
                    is_reached = False
                continue
            if op in JUMPS:
                uses[step.argument] -= 1
            if step.handler:
                uses[step.handler] -= 1
        elif uses.get(label := step.argument):
            if kept and kept[-1].op is _JUMP and _drop_jump_to(label, kept, uses):
                uses[label] -= 1
            is_reached = True
            if uses[label]:
                kept.append(step)
                labels.append(label)
    return kept, labels


def _drop_jump_to(label: Label, kept: list[Step], uses: dict[Label, int]) -> bool:
    """`kept` ends in a jump, and `label` comes next. Whether that lets one jump to it go."""
    last, before = kept[-1], kept[max(0, len(kept) - 2)]
    if last.argument is not label:
        if before.op not in OPPOSITE or before.argument is not label:
            return False
        before.op, before.argument = OPPOSITE[before.op], last.argument
    if handler := kept.pop().handler:
        uses[handler] -= 1
    return True


def keep_on_stack(steps: list[Step], private: set[Any]) -> list[Step]:
    """Drop the store and load of each `private` variable whose only use comes straight after."""
    pairs = [
        (store, load)
        for store, load in pairwise(steps)
        if store.op is _STORE and load.argument is store.argument and load.op is _LOAD
    ]
    if not pairs:
        return steps
    loads = Counter([step.argument for step in steps if step.op in _LOADS])
    dropped = {
        step
        for pair in pairs
        if pair[0].argument in private and loads[pair[0].argument] == 1
        for step in pair
    }
    return [*filterfalse(dropped.__contains__, steps)]
