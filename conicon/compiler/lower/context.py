"""The state of lowering one routine, and the steps that all constructs share.

An expression is lowered with a *demand*, a bit mask that says how its result will be used. It has
USED if the result is read at all, REFERS if it is wanted as a variable, and the effects that may
happen before it is read. A demand of 0 means that only success or failure matters.

Invariants:

- After `evaluate`, `block` is where the expression has succeeded and `fail` is where it is resumed.
- A bounded expression cannot be resumed: `bound` restores `fail` and releases what was held inside.
- `held`, `loops` and `scans` are stacks that follow the nesting of the source. Code that jumps out
  of a loop or a scan must itself emit the releases and the `leave_scans`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from conicon.compiler.analysis.effects import GENERATES, SUSPENDS, USED
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Local, Operand
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.environments import OpenScan
from conicon.compiler.lower.module_builder import Job, ModuleBuilder
from conicon.compiler.lower.places import Place
from conicon.compiler.lower.routine_builder import RoutineBuilder
from conicon.compiler.syntax import tree
from conicon.runtime.declare import REFERS

# Takes the context, the node and the demand.
Lowering = Callable[["Context", Any, int], Place]
L = TypeVar("L", bound=Lowering)

ESCAPE_CELL = "%escape"

_LOWERINGS: dict[type[tree.Node], Lowering] = {}


def lowers(kind: type[tree.Node]) -> Callable[[L], L]:
    """Registers the function that lowers one kind of node."""

    def register(lowering: L) -> L:
        _LOWERINGS[kind] = lowering
        return lowering

    return register


@dataclass
class OpenLoop:
    scans: int  # how many scans were open where the loop began
    held: int  # likewise, the length of `Context.held`
    next_block: Block
    held_at_next: int
    in_control: bool = False  # inside the control clause of `every`, where `next` just fails
    breaks: list[tuple[Block, tree.Node]] = field(default_factory=list)


class Context(RoutineBuilder):
    def __init__(self, module_builder: ModuleBuilder, job: Job, cells: set[str]) -> None:
        super().__init__(module_builder, job, cells)
        self.bounded_writes = 0  # the effects of the enclosing bounded expression
        self.held: list[Local] = []  # what the open bounded expressions must release
        self.tested: set[tree.Node] = set()  # the expressions whose failure is expected
        self.loops: list[OpenLoop] = []
        self.scans: list[OpenScan] = []
        self.escapes: list[tree.Node] = []  # the ways out of a `within`: see `deadlines`

    def escape(self, node: tree.Node, result: Operand = NULL) -> None:
        """Ends the function for a `within`, and has the enclosing routine carry out `node`."""
        number = Constant(self.escapes.index(node) + 1)
        self.op(primitives.set_cell, self.local(ESCAPE_CELL), number)
        self.finish(result)

    def evaluate(self, node: tree.Node, demand: int) -> Place:
        """Emits the code of an expression, and returns its result without dereferencing it."""
        outer = self.node, self.position
        self.node, self.position = node, node.position
        place = _LOWERINGS[type(node)](self, node, demand)
        self.node, self.position = outer
        return place

    def value(self, node: tree.Node) -> Operand:
        """Evaluates an expression, and dereferences its result at once."""
        return self.evaluate(node, USED).load(self, 0)

    def values(self, nodes: Sequence[tree.Node]) -> list[Operand]:
        """Evaluates all the nodes before dereferencing any, as Icon does with operands."""
        later_effects = self.later_effects(nodes)
        places = []
        for node, after in zip(nodes, later_effects, strict=True):
            places.append(self.evaluate(node, USED | after))
        return [place.load(self, after) for place, after in zip(places, later_effects, strict=True)]

    def later_effects(self, nodes: Sequence[tree.Node]) -> list[int]:
        """For each node, what may happen between its evaluation and the end of the last."""
        later_effects, writes = [], 0
        for node in reversed(nodes):
            later_effects.append(writes)
            writes |= self.during(node)
        return later_effects[::-1]

    def during(self, node: tree.Node) -> int:
        """The effects that may happen between the start of a node and any of its results."""
        writes = self.effects.writes[node]
        return self._widened(writes | self.bounded_writes if writes & GENERATES else writes)

    def during_bounded(self, node: tree.Node) -> int:
        """The same for a node that later code can never resume."""
        return self._widened(self.effects.writes[node])

    def until_resumed(self) -> int:
        """The effects that may happen before evaluation backtracks to this point."""
        return self._widened(self.bounded_writes)

    def _widened(self, writes: int) -> int:
        return writes | self.effects.shared if writes & SUSPENDS else writes

    def wants_variable(self, node: tree.Node, demand: int) -> bool:
        """Whether the node's result must stay a variable, because its value now would not do."""
        aliases = self.effects.aliases[node]
        return bool(aliases if demand & REFERS else aliases & demand)

    @contextmanager
    def bound(self, node: tree.Node, fail: Block) -> Iterator[None]:
        """Makes what is lowered inside a bounded expression, which goes to `fail` if it fails."""
        outer = self.fail, self.bounded_writes, len(self.held)
        last = node.items[-1] if isinstance(node, tree.Sequence) else node
        self.fail, self.bounded_writes = fail, self.effects.writes[last]
        yield
        self.fail, self.bounded_writes, held = outer
        self.release(self.held[held:])
        del self.held[held:]

    def bounded(self, node: tree.Node, demand: int, fail: Block) -> Place:
        with self.bound(node, fail):
            return self.evaluate(node, demand)

    def expect_failure(self, node: tree.Node) -> None:
        """Notes that a node is a condition or an alternative, whose failure is no rarity."""
        while isinstance(node, tree.Assignment):
            node = node.source
        self.tested.add(node)
        if isinstance(node, tree.Binary) and node.operator in ("==", "~=="):
            self.tested.update((node.left, node.right))  # `s[i] == c` often runs off the end of s

    def statement(self, node: tree.Node) -> None:
        """Evaluates a bounded expression, and goes on whether it succeeds or fails."""
        after = Block()
        self.bounded(node, 0, after)
        self.enter(after)

    def hold(self, temporary: Local) -> Local:
        """Keeps a temporary alive until its bounded expression ends, and then releases it.

        The timing matters in Conicon, where releasing frees a stream's history and kills the arms
        of a `!`. Icon has neither.
        """
        if self.program.has_conicon:
            temporary.held = True
            self.held.append(temporary)
        return temporary

    def let_woken_run(self) -> None:
        """Emits a priority check. Call it after any operation that can wake another process."""
        if self.program.has_processes:
            self.op(primitives.yield_if_outranked)

    def leave_scans(self, remaining: int) -> None:
        """Restores the scanning environment of all but the outermost `remaining` open scans."""
        for scan in reversed(self.scans[remaining:]):
            scan.leave(self)
