"""Symbols: the locals, globals and procedures that names are bound to."""

from __future__ import annotations

from dataclasses import dataclass, field

from conicon.compiler.link.structure import Exits
from conicon.compiler.syntax import tree
from conicon.runtime.declare import Builtin


@dataclass(eq=False)
class LocalName:
    name: str
    bit: int = 0  # its place in a set of effects


@dataclass(eq=False)
class GlobalName:
    """A global or a static. `key` is its name in the program's namespace."""

    name: str
    key: str
    initial: Procedure | tree.Record | Builtin | None = None
    assigned: bool = False
    bit: int = 0

    @property
    def constant(self) -> Procedure | tree.Record | Builtin | None:
        """What a call of this name is sure to reach."""
        return None if self.assigned else self.initial


Binding = LocalName | GlobalName


@dataclass(eq=False)
class Procedure:
    syntax: tree.Procedure
    dialect: str
    key: str
    exits: Exits
    locals: dict[str, LocalName] = field(default_factory=dict)  # parameters first
    statics: dict[str, GlobalName] = field(default_factory=dict)
    bindings: dict[tree.Node, Binding] = field(default_factory=dict)  # by occurrence
    nodes: list[tree.Node] = field(default_factory=list)  # parents before children

    def constant(self, callee: tree.Node) -> Procedure | tree.Record | Builtin | None:
        binding = self.bindings.get(callee)
        return binding.constant if isinstance(binding, GlobalName) else None
