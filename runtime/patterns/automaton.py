"""A lazily built DFA that reads each character once, and says when the engine is worth asking.

The `regex` package cannot resume a match, so asking it at every arrival would take quadratic time.
An automaton never gives an answer itself. It may raise its alarm needlessly, but never too late:

- One that *searches* raises it when a match may have ended, wherever that began. It reads a
  final look-ahead, passes other look-around as if it held, and lets a backreference take any text.
- One that *waits* raises it unless the match at one place is sure to be unsettled. Its threads are
  in the engine's order of preference. One that meets something irregular counts as a match.
"""

from __future__ import annotations

from functools import reduce
from operator import getitem

from conicon.runtime.patterns import tree
from conicon.runtime.patterns.measures import alphabet, shortest
from conicon.runtime.patterns.tree import UNBOUNDED, WORD, Node

EDGE = 256  # stands for the character before the text, or after as much of it as there is
_NEWLINE, _LETTER, _OTHER = b"\na "

_MOST_STEPS = 2000
_MOST_STATES = 2000

_MATCHED = 0  # the step at which a thread has matched
_Step = tuple[Node | None, list[int]]  # a test, or None for a fork, and the steps that follow


class State(dict[int, "State"]):
    """Maps each character to the next state, which is worked out when it is first needed."""

    __slots__ = ("automaton", "threads", "previous", "is_fresh")

    automaton: Automaton
    threads: tuple[int, ...]
    previous: int  # a character of the same kind as the last one
    is_fresh: bool  # no match can begin before the last character

    def __missing__(self, code: int) -> State:
        self[code] = following = self if self is ALARM else self.automaton.successor(self, code)
        return following

    def after(self, text: bytearray) -> State:
        return reduce(getitem, text, self)

    def has_alarmed(self) -> bool:
        return self is ALARM

    def is_alarming(self) -> bool:
        """Whether the engine should be asked, if the text so far ends here."""
        return self[EDGE] is ALARM

    def last_fresh_index(self, text: bytearray) -> int:
        """An index in `text` before which no match begins."""
        state, last = self, 0
        for index, code in enumerate(text):
            state = state[code]
            if state.is_fresh:
                last = index
        return last


ALARM = State()
ALARM.is_fresh = False


def _kind(code: int) -> int:
    return code if code in (EDGE, _NEWLINE) else _LETTER if WORD >> code & 1 else _OTHER


class Automaton:
    __slots__ = ("_searches", "_alphabet", "_steps", "_entry", "_states")

    def __init__(self, root: Node, searches: bool) -> None:
        self._searches = searches
        self._alphabet = alphabet(root)
        self._steps: list[_Step] = [(None, [])]
        self._entry = self._build(root, _MATCHED)
        self._states: dict[tuple[tuple[int, ...], int, bool], State] = {}

    def start(self, previous: int) -> State:
        """The state in which to begin, just after the character `previous`."""
        return self._state(() if self._searches else (self._entry,), previous, False)

    # The nondeterministic automaton, built from the end backwards.

    def _add(self, test: Node | None, *following: int) -> int:
        self._steps.append((test, [*following]))
        return len(self._steps) - 1

    def _build(self, node: Node, then: int) -> int:
        if len(self._steps) > _MOST_STEPS:
            return _MATCHED
        match node:
            case tree.Characters() | tree.Assertion():
                return self._add(node, then)
            case tree.Repeat():
                return self._repeat(node, then)
            case tree.Group() if node.looks_around() or node.kind == tree.ATOMIC:
                if self._searches:
                    is_final = node.kind == tree.AHEAD and then == _MATCHED
                    is_read = is_final or not node.looks_around()
                    return self._build(node.parts[0], then) if is_read else then
                looks_back = node.kind in (tree.BEHIND, tree.NOT_BEHIND)
                return _MATCHED if looks_back else self._build(node.parts[0], _MATCHED)
            case tree.Backreference() | tree.Conditional() if not self._searches:
                return _MATCHED
            case tree.Backreference():
                anything = tree.Characters(self._alphabet)
                return self._repeat(tree.Repeat(anything, 0, UNBOUNDED, tree.GREEDY), then)
            case tree.Choice() | tree.Conditional():
                return self._add(None, *[self._build(part, then) for part in node.parts])
        for part in reversed(node.parts):
            then = self._build(part, then)
        return then

    def _repeat(self, node: tree.Repeat, then: int) -> int:
        body, order = node.parts[0], -1 if node.manner == tree.LAZY else 1
        if not self._searches and node.most > 1 and not shortest(body):
            return _MATCHED  # the engine has its own rule for a turn that takes nothing
        if node.most == UNBOUNDED:
            entry = self._add(None)
            self._steps[entry][1].extend([self._build(body, entry), then][::order])
        else:
            entry = then
            for _ in range(min(node.most - node.least, _MOST_STEPS)):
                entry = self._add(None, *[self._build(body, entry), then][::order])
        for _ in range(min(node.least, _MOST_STEPS)):
            entry = self._build(body, entry)
        return entry if len(self._steps) <= _MOST_STEPS else _MATCHED

    # The deterministic one.

    def _state(self, threads: tuple[int, ...], previous: int, is_fresh: bool) -> State:
        key = threads, _kind(previous), is_fresh
        if key not in self._states:
            if len(self._states) == _MOST_STATES:
                self.forget_states()
            state = self._states[key] = State()
            state.automaton = self
            state.threads, state.previous, state.is_fresh = key
        return self._states[key]

    def forget_states(self) -> None:
        """Free the states, which refer to each other. One that is in use still works."""
        for state in self._states.values():
            state.clear()
        self._states.clear()

    def successor(self, state: State, code: int) -> State:
        visited: set[int] = set()
        threads, has_matched = self._follow(state.threads, state.previous, code, visited)
        if not self._searches:
            return self._state(threads, code, False) if threads else ALARM
        newcomers, is_empty = self._follow((self._entry,), state.previous, code, visited)
        if has_matched or is_empty:
            return ALARM
        return self._state((*sorted({*threads, *newcomers}),), code, not threads)

    def _follow(
        self, threads: tuple[int, ...], previous: int, code: int, visited: set[int]
    ) -> tuple[tuple[int, ...], bool]:
        """The threads that take `code`, as far as the first that has matched, and if one has."""
        survivors: list[int] = []
        pending = [*reversed(threads)]
        while pending and pending[-1] != _MATCHED:
            step = pending.pop()
            if step in visited:
                continue
            visited.add(step)
            test, following = self._steps[step]
            if isinstance(test, tree.Characters):
                if code == EDGE or test.bits >> code & 1:
                    survivors += following
            elif not isinstance(test, tree.Assertion):
                pending += reversed(following)
            elif code == EDGE and not self._searches and test.kind not in _LOOK_ONLY_BACK:
                survivors += following
            elif self._holds(test.kind, previous, _kind(code)):
                pending += following
        return (*survivors,), bool(pending)

    def _holds(self, assertion: str, previous: int, following: int) -> bool:
        match assertion:
            case tree.TEXT_START:
                return previous == EDGE
            case tree.LINE_START:
                return previous in (EDGE, _NEWLINE)
            case tree.TEXT_END:
                return following == EDGE
            case tree.LINE_END:
                return following in (EDGE, _NEWLINE)
            case tree.LAST_LINE_END:
                return self._searches and following in (EDGE, _NEWLINE)
        return ((previous == _LETTER) != (following == _LETTER)) == (assertion == tree.BOUNDARY)


_LOOK_ONLY_BACK = tree.TEXT_START, tree.LINE_START
