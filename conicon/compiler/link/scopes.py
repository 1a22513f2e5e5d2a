"""Binding each name to a local, a static, a global or a built-in."""

from conicon.compiler.diagnostics import CompileError, Report, stop
from conicon.compiler.link.structure import assigned_names, find_exits
from conicon.compiler.link.symbols import Binding, GlobalName, LocalName, Procedure
from conicon.compiler.link.units import Unit
from conicon.compiler.syntax import tree
from conicon.runtime import declare
from conicon.runtime.declare import DIALECTS, ICON
from conicon.stdlib import catalogue
from conicon.stdlib.keywords import CONSTANTS

COMPILERS_KEYWORDS = ("fail", "file", "line", *CONSTANTS)

# The functions that only Conicon had in version 0.1.0. Never add to this.
_FIRST_FUNCTIONS = frozenset(
    """
    P V advance apply bound cadvance condition connect cprobe cwrite deathwatch enter_guard
    exit_guard exit_guard_and_wait exitstatus guard ioctl kill listen priority probe signal signals
    skippast skipto sleep sockaddr spawn stream syserror wait yield
    """.split()
)


def _is_reserved(name: str) -> bool:
    """Whether a built-in has always had this name. A later one gives way to a program's own use."""
    return name in _FIRST_FUNCTIONS or (name, ICON) in catalogue()


class Globals:
    """A name is program-wide, unless it is that of a built-in: then each dialect has its own."""

    def __init__(self, units: list[Unit], report: Report = stop) -> None:
        self.report = report
        self.declared: dict[tuple[str, str], GlobalName] = {}
        self._builtins: dict[declare.Builtin, GlobalName] = {}
        self._keys: set[str] = set()
        self._declarations: dict[GlobalName, tree.Node] = {}
        self.add(units)

    def add(self, units: list[Unit]) -> None:
        self._declarations.clear()
        for unit in units:
            for declaration in unit.declarations:
                self._declare(declaration, unit.dialect)

    def find(self, name: str, dialect: str) -> GlobalName | None:
        if (name, dialect) in self.declared:
            return self.declared[name, dialect]
        builtin = catalogue().get((name, dialect))
        if builtin is None:
            return next(
                (self.declared[name, d] for d in DIALECTS if (name, d) in self.declared), None
            )
        if builtin not in self._builtins:
            self._builtins[builtin] = GlobalName(name, self._new_key(name), builtin)
        return self._builtins[builtin]

    def _new_key(self, name: str) -> str:
        # A name such as __builtins__ means something to Python.
        key = name + "'" if name in self._keys or name.startswith("__") else name
        while key in self._keys:
            key += "'"
        self._keys.add(key)
        return key

    def entry(self, name: str, dialect: str) -> GlobalName:
        if (name, dialect) not in self.declared:
            apart = _is_reserved(name)
            symbol = GlobalName(name, self._new_key(name))
            self.declared |= {(name, each): symbol for each in ((dialect,) if apart else DIALECTS)}
        return self.declared[name, dialect]

    def _declare(self, node: tree.Node, dialect: str) -> None:
        if isinstance(node, tree.Global):
            for name in node.names:
                self.entry(name.name, dialect)
        elif isinstance(node, tree.Procedure | tree.Record):
            symbol = self.entry(node.name, dialect)
            first = self._declarations.setdefault(symbol, node).position
            if symbol.initial is not None and node.name:
                hint = f"the first is on line {first.line} of {first.file}"
                self.report(CompileError(f"{node.name} is declared twice", node.position, hint))
            elif isinstance(node, tree.Record):
                self._refuse_repeats(node.fields, "record")
                symbol.initial = node
            else:
                self._refuse_repeats(node.parameters + node.locals + node.statics, "procedure")
                symbol.initial = Procedure(node, dialect, symbol.key, find_exits(node, self.report))

    def _refuse_repeats(self, names: list[tree.Name], where: str) -> None:
        seen = set()
        for name in names:
            if name.name in seen and name.name:  # recovery from an error leaves empty ones
                message = f"{name.name} is declared twice in this {where}"
                self.report(CompileError(message, name.position))
            seen.add(name.name)


def bind_names(procedure: Procedure, global_names: Globals) -> None:
    syntax = procedure.syntax
    procedure.locals = {n.name: LocalName(n.name) for n in syntax.parameters + syntax.locals}
    procedure.statics = {
        n.name: GlobalName(n.name, f"{procedure.key}:{n.name}") for n in syntax.statics
    }
    procedure.nodes = [node for part in syntax.code() for node in tree.walk(part)]
    _keep_own_locals(procedure, global_names)
    for node in procedure.nodes:
        if isinstance(node, tree.Name):
            procedure.bindings[node] = _binding(node, procedure, global_names)
        elif isinstance(node, tree.Keyword):
            _check_keyword(node, procedure.dialect, global_names.report)


def _keep_own_locals(procedure: Procedure, global_names: Globals) -> None:
    """An undeclared name that the procedure assigns stays local when a new built-in takes it."""
    dialect, functions = procedure.dialect, catalogue()
    names = {node.name for node in procedure.nodes if type(node) is tree.Name}
    contested = {
        name
        for name in names - procedure.statics.keys()
        if (name, dialect) in functions
        and not (_is_reserved(name) or (name, dialect) in global_names.declared)
    }
    for node in procedure.nodes if contested else ():
        for target in assigned_names(node, procedure.exits):
            if isinstance(target, tree.Name) and target.name in contested:
                procedure.locals.setdefault(target.name, LocalName(target.name))


def _binding(node: tree.Name, procedure: Procedure, global_names: Globals) -> Binding:
    name = node.name
    own = None if node.implied else procedure.locals.get(name) or procedure.statics.get(name)
    found = own or global_names.find(name, procedure.dialect)
    return found or procedure.locals.setdefault(name, LocalName(name))


def _check_keyword(node: tree.Keyword, dialect: str, report: Report) -> None:
    catalogue()
    if node.name not in COMPILERS_KEYWORDS and (node.name, dialect) not in declare.keywords:
        from difflib import get_close_matches

        known = [*COMPILERS_KEYWORDS, *(name for name, d in declare.keywords if d == dialect)]
        hint = "".join(
            f"did you mean &{name}?" for name in get_close_matches(node.name, known, 1, 0.7)
        )
        if node.position.text[: node.position.column].endswith("&"):
            hint = 'write "&" for "&&"'
        report(CompileError(f"unknown keyword &{node.name}", node.position, hint))
