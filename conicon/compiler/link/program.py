"""The linked program: what `main` can reach, and the features that it uses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from conicon.compiler.link.scopes import Globals, bind_names
from conicon.compiler.link.structure import passed_through
from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.link.units import Unit
from conicon.compiler.syntax import tree
from conicon.runtime.declare import CONICON, DIALECTS, ICON, Builtin

N = TypeVar("N", bound=tree.Node)

_ASSIGNING_OPERATORS = {":=", ":=:", "<-", "<->"}


class Program:
    def __init__(
        self,
        units: list[Unit],
        traced: bool,
        exported: bool = False,
        scope: Globals | None = None,
        invocable_all: bool = False,
    ) -> None:
        """A `scope` is shared with code that is compiled before and after, as at the prompt."""
        self.units = units
        self.exported = exported
        self.is_piece = scope is not None
        self.scope = scope or Globals(units)
        self.main = self._find_main()
        self.globals: dict[GlobalName, None] = {}  # those that are reached, in order
        self.procedures: list[Procedure] = []
        self._nodes_by_class: dict[type, list[tuple[Procedure, Any]]] = defaultdict(list)
        kept = self.scope.declared.values() if exported or invocable_all else ()
        self._reach([self.main, *self._invocable(), *kept])

        self.builtins = {g.name for g in self.globals if isinstance(g.initial, Builtin)}
        self.keywords = {node.name for _, node in self.every(tree.Keyword)}
        self.assigned_keywords: set[str] = set()
        self.passes_variables = self._may_pass_variables()
        self._find_assignments()
        # These procedures may call `variable` dynamically, which then looks for their locals.
        self.reflective = self._using_variable_as_value() if "variable" in self.builtins else set()

        self.races = bool(self.every(tree.Race))
        creators = {p.dialect for p, _ in self.every(tree.Create)}
        self.deadlines = bool(self.every(tree.Within)) or "expect" in self.builtins
        self.has_processes = self.races or self.deadlines or CONICON in creators
        self.has_conicon = any(procedure.dialect == CONICON for procedure in self.procedures)
        self.coexpressions = ICON in creators or bool(self.keywords & {"main", "current", "source"})
        self.traced = traced or "trace" in self.assigned_keywords or "level" in self.keywords
        self.converts_errors = "error" in self.assigned_keywords
        self.shows_locals = "display" in self.builtins or "dump" in self.assigned_keywords
        self.meets_python = (
            exported or "pyimport" in self.builtins or self._has_string_literal("pyimport")
        )
        if self.is_piece:
            self.converts_errors = self.coexpressions = True
            if units[0].dialect == CONICON:
                self.has_processes = self.races = self.deadlines = self.has_conicon = True
        # Python may have several calls of a module in progress, each as a process.
        self.concurrent = self.has_processes or (exported and not self.is_piece)

    def _has_string_literal(self, name: str) -> bool:
        """Whether a string might name a function, for a call or for `proc`."""
        return any(literal.value == name for _, literal in self.every(tree.Literal))

    def nodes(self) -> Iterator[tuple[Procedure, tree.Node]]:
        return ((procedure, node) for procedure in self.procedures for node in procedure.nodes)

    def every(self, kind: type[N]) -> list[tuple[Procedure, N]]:
        """The nodes of one class, without a walk through all the others."""
        return self._nodes_by_class[kind]

    def visible_globals(self) -> Iterator[tuple[str, GlobalName]]:
        """Each global that is reached, with each dialect in which its name means it."""
        for symbol in self.globals:
            for dialect in DIALECTS:
                if self.scope.find(symbol.name, dialect) is symbol:
                    yield dialect, symbol

    def _find_main(self) -> GlobalName:
        """A library has none, and that is an error only when it is run."""
        return self.scope.find("main", self.units[0].dialect) or GlobalName("main", "main")

    def _invocable(self) -> Iterator[GlobalName]:
        for unit in self.units:
            for declaration in unit.declarations:
                for name in declaration.names if isinstance(declaration, tree.Invocable) else ():
                    if name.name == "all":
                        yield from self.scope.declared.values()
                    elif symbol := self.scope.find(name.name, unit.dialect):
                        yield symbol

    def _reach(self, pending: list[GlobalName]) -> None:
        for symbol in pending:
            if symbol not in self.globals:
                self.globals[symbol] = None
                if isinstance(procedure := symbol.initial, Procedure):
                    self.procedures.append(procedure)
                    bind_names(procedure, self.scope)
                    for node in procedure.nodes:
                        self._nodes_by_class[type(node)].append((procedure, node))
                    statics = {*procedure.statics.values()}
                    used = procedure.bindings.values()
                    pending += [b for b in used if isinstance(b, GlobalName) and b not in statics]

    def _may_pass_variables(self) -> bool:
        """Whether a dynamic call might reach `name` or an assignment operator."""
        calls = [node for _, node in self.every(tree.Call)]
        callees = {call.callee for call in calls}
        callees |= {
            a for c in calls if getattr(c.callee, "name", "") == "proc" for a in c.arguments
        }
        for _, literal in self.every(tree.Literal):
            if isinstance(text := literal.value, str):
                if text in _ASSIGNING_OPERATORS or (text == "name" and literal in callees):
                    return True
        for procedure, node in self.every(tree.Name):
            if node.name == "name" and node not in callees:
                symbol = procedure.bindings[node]
                if isinstance(symbol, GlobalName) and isinstance(symbol.initial, Builtin):
                    return True
        return False

    def _using_variable_as_value(self) -> set[Procedure]:
        callees = {call.callee for _, call in self.every(tree.Call)}
        users = {p for p, literal in self.every(tree.Literal) if literal.value == "variable"}
        for procedure, node in self.every(tree.Name):
            if node.name == "variable" and not (node in callees and procedure.constant(node)):
                users.add(procedure)
        return users

    def _find_assignments(self) -> None:
        """Mark the globals and keywords that can be assigned to, directly or as a call's result."""
        indirect = False
        for procedure, augmented in self.every(tree.Augmented):
            indirect |= self._mark(procedure, [augmented.target])
        for procedure, plain in self.every(tree.Assignment):
            swaps = plain.operator in (":=:", "<->")
            indirect |= self._mark(procedure, [plain.target, plain.source][: 1 + swaps])
        if indirect or self.passes_variables:
            for procedure in self.procedures:
                self._mark(procedure, procedure.exits.results)
            for procedure, node in self.nodes():
                if isinstance(node, tree.Create):
                    self._mark(procedure, [node.body])
                elif isinstance(node, tree.Call) and self.passes_variables:
                    self._mark(procedure, [node])
            if "variable" in self.builtins:
                self._mark_named()
        # A call of a name that is assigned to is dynamic.
        self.passes_variables |= any(
            g.assigned and g.name == "name" and isinstance(g.initial, Builtin) for g in self.globals
        )

    def _mark_named(self) -> None:
        """Whatever `variable` can be asked for."""
        literals = {
            node.callee: node.arguments[0].value
            for _, node in self.nodes()
            if isinstance(node, tree.Call)
            and node.arguments
            and isinstance(node.arguments[0], tree.Literal)
        }
        uses = [n for _, n in self.nodes() if isinstance(n, tree.Name) and n.name == "variable"]
        names = {literals.get(use) for use in uses}
        for keyword in ("subject", "trace", "error", "dump"):
            if names & {None, "&" + keyword}:
                self.assigned_keywords.add(keyword)
        for symbol in self.globals:
            symbol.assigned |= bool(names & {None, symbol.name})

    def _mark(self, procedure: Procedure, targets: Iterable[tree.Node]) -> bool:
        """Marks the targets as assigned. Returns whether any may be the result of a call."""
        pending, indirect = [*targets], False
        for node in pending:
            if type(node) not in tree.LEAVES:
                pending += passed_through(node, procedure.exits)
            if isinstance(symbol := procedure.bindings.get(node), GlobalName):
                symbol.assigned = True
            elif isinstance(node, tree.Keyword):
                self.assigned_keywords.add(node.name)
            elif isinstance(node, tree.Call | tree.Apply | tree.Activate):
                indirect = True
                if isinstance(node, tree.Call) and not self._is_declared(procedure, node.callee):
                    pending += node.arguments
        return indirect

    @staticmethod
    def _is_declared(procedure: Procedure, callee: tree.Node) -> bool:
        symbol = procedure.bindings.get(callee)
        return isinstance(symbol, GlobalName) and symbol.initial is not None
