"""Loops and tests that do the work of any jumps, even those into the middle of a loop.

The blocks are numbered in order, and one variable says which to go on with. Within a `while True`,
tests of that variable skip the blocks that come before it, so a jump sets it and does `continue`.
The variable is never more than the number of the block that is running. So each block runs on into
the next without setting it.

The blocks that a backward jump spans get a `while` of their own, which keeps the tests few where
the time goes. A jump out of that does `break`, and the code after the loop sends it on.
"""

import ast
from dataclasses import dataclass, field

from conicon.compiler.emit.portable.suites import Jump, Suite
from conicon.compiler.emit.portable.syntax import LOCAL_MARK, Location, assign_constant, load

_NEXT_BLOCK = LOCAL_MARK + "%block"

# Python allows 20 nested loops and handlers, and a block may have several of its own.
_DEEPEST_LOOPS = 8
_FEW = 3  # parts, which are tested in turn. More are searched by halves.


@dataclass
class _Part:
    """A block or a loop, as statements."""

    numbers: range
    statements: list[ast.stmt]
    at: Location
    exits: set[int] = field(default_factory=set)  # the blocks outside the loop that it goes to


def join_blocks(blocks: list[tuple[int, Suite]], at: Location) -> list[ast.stmt]:
    """The body of a function that begins with the first of the blocks."""
    dispatcher = _Dispatcher(blocks, at)
    if not any(dispatcher.jumps):
        return blocks[0][1]
    body = dispatcher.loop(range(len(blocks)), 1).statements
    return [assign_constant(_NEXT_BLOCK, 0, at), *body]


class _Dispatcher:
    def __init__(self, blocks: list[tuple[int, Suite]], at: Location) -> None:
        self._suites = [suite for _, suite in blocks]
        self._numbers = {start: number for number, (start, _) in enumerate(blocks)}
        self.jumps = [[*suite.jumps()] for suite in self._suites]
        self._loops = self._find_loops()
        # The tests before a block take the place of a jump to it.
        self._places = {self._target(jump): jump.at for jumps in self.jumps for jump in jumps}
        self._places[0] = at

    def _target(self, jump: Jump) -> int:
        return self._numbers[jump.target]

    def _find_loops(self) -> dict[int, range]:
        """By first block. A loop that overlaps a later one is extended to contain it."""
        stops = {
            self._target(jump): number + 1
            for number, jumps in enumerate(self.jumps)
            for jump in jumps
            if self._target(jump) <= number
        }
        loops: dict[int, range] = {}
        later: list[range] = []
        for start, stop in sorted(stops.items(), reverse=True):
            while later and later[-1].start < stop:
                stop = max(stop, later.pop().stop)
            loops[start] = range(start, stop)
            later.append(loops[start])
        return loops

    def loop(self, numbers: range, depth: int) -> _Part:
        parts: list[_Part] = []
        number = numbers.start
        while number < numbers.stop:
            inner = self._loops.get(number, numbers)
            if inner != numbers and depth < _DEEPEST_LOOPS:
                part = self.loop(inner, depth + 1)
                part.statements += _send_on(part, numbers)
            else:
                part = self._block(number, numbers)
            parts.append(part)
            number = part.numbers.stop
        at = parts[0].at
        exits = {target for part in parts for target in part.exits if target not in numbers}
        statement = ast.While(ast.Constant(True, **at), _guarded(parts), [], **at)
        return _Part(numbers, [statement], at, exits)

    def _block(self, number: int, loop: range) -> _Part:
        suite = self._suites[number]
        part = _Part(range(number, number + 1), suite, self._places[number])
        # All are judged before any is replaced, since a jump marks the end of its suite.
        running_on = [
            self._target(jump) == number + 1 < loop.stop and [*jump.suite.ending()][-1] is suite
            for jump in self.jumps[number]
        ]
        for jump, runs_on in zip(self.jumps[number], running_on, strict=True):
            target, at = self._target(jump), jump.at
            if runs_on:
                jump.replace_with(ast.Pass(**at))
                continue
            leave = ast.Continue(**at) if target in loop else ast.Break(**at)
            jump.replace_with(assign_constant(_NEXT_BLOCK, target, at), leave)
            part.exits.add(target)
        return part


def _send_on(inner: _Part, outer: range) -> list[ast.stmt]:
    """What follows an inner loop, for jumps that left it for any but the next block."""
    at, following = inner.at, inner.numbers.stop
    runs_on = following in inner.exits and following in outer
    others = inner.exits - {following} if runs_on else inner.exits
    if not others:
        return []
    stays = [target in outer for target in others]
    statements: list[ast.stmt] = [ast.Continue(**at) if any(stays) else ast.Break(**at)]
    if any(stays) and not all(stays):
        outside = [_test(ast.Lt(), outer.start, at), _test(ast.GtE(), outer.stop, at)]
        statements.insert(
            0, ast.If(ast.BoolOp(ast.Or(), outside, **at), [ast.Break(**at)], [], **at)
        )
    return (
        [ast.If(_test(ast.NotEq(), following, at), statements, [], **at)] if runs_on else statements
    )


def _guarded(parts: list[_Part]) -> list[ast.stmt]:
    """The parts in order, with tests that skip those before the wanted block."""
    if len(parts) == 1:
        return parts[0].statements
    middle = 1 if len(parts) <= _FEW else len(parts) // 2
    at = parts[0].at
    is_earlier = _test(ast.Lt(), parts[middle].numbers.start, at)
    return [ast.If(is_earlier, _guarded(parts[:middle]), [], **at), *_guarded(parts[middle:])]


def _test(comparison: ast.cmpop, number: int, at: Location) -> ast.expr:
    return ast.Compare(load(_NEXT_BLOCK, at), [comparison], [ast.Constant(number, **at)], **at)
