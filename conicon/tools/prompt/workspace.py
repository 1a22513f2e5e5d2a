"""The names that outlast an entry, and the compilation of each entry against them."""

from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.emit.image import build_image
from conicon.compiler.link.dialects import CONICON_WAYS, global_names, icon_in_conicon, special_uses
from conicon.compiler.link.program import Program
from conicon.compiler.link.scopes import Globals
from conicon.compiler.link.search import header_path
from conicon.compiler.link.structure import assigned_names, find_exits
from conicon.compiler.link.suggestions import for_call
from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.link.units import Unit, with_linked_units
from conicon.compiler.options import Options
from conicon.compiler.pipeline import translate
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.source import Files, Source
from conicon.runtime.declare import CONICON, Builtin
from conicon.stdlib import catalogue
from conicon.tools.check import misspellings
from conicon.tools.prompt.entries import PROMPT, is_silent, parse_entry
from conicon.tools.prompt.help import Topics, declared_topics

if TYPE_CHECKING:
    from conicon.runtime.program import Image


@dataclass
class Piece:
    image: "Image"
    key: str = ""  # of the procedure to call, if the entry is an expression
    silent: bool = False
    traps: list[CompileError] = field(default_factory=list)


class Workspace:
    """Every global counts as assigned, procedures too, so that any can be declared again."""

    def __init__(self, options: Options) -> None:
        self.dialect = options.dialect or CONICON
        self.topics: Topics = {}  # what `help` says of the user's declarations
        self._options = options
        self._scope = Globals([])
        self._implicit: set[str] = set()  # the globals that no declaration has named
        self._given: set[str] = set()  # the names that entries have declared or assigned
        self._macros = Preprocessor(Files(), ()).definitions
        self._serials = count(1)

    def names(self) -> set[str]:
        known = (*self._scope.declared, *catalogue())
        return {name for name, dialect in known if dialect == self.dialect} - {PROMPT}

    def has_meaning(self, name: str) -> bool:
        """Whether the user has declared or defined a name, or has given it a value."""
        return name in self._macros or name in self._given

    def compile(self, text: str) -> Piece | None:
        """None if there is nothing to load. An entry with an error changes nothing."""
        files, source = Files(), Source(PROMPT, text)
        preprocessor = Preprocessor(files, header_path(self._options))
        preprocessor.definitions = dict(self._macros)
        declarations = parse_entry(source, self.dialect, preprocessor)
        piece = None
        if declarations:
            entry = Unit(source, self.dialect, False, declarations)
            before = dict(self._scope.declared), set(self._implicit), set(self._given)
            try:
                piece = self._compile(with_linked_units(entry, files, self._options))
            except BaseException:
                self._scope.declared, self._implicit, self._given = before
                raise
            finally:
                for symbol in self._scope.declared.values():
                    symbol.initial = None  # from now on, it is whatever the namespace holds
        self._macros = preprocessor.definitions
        return piece

    def _compile(self, units: list[Unit]) -> Piece:
        scope, serial = self._scope, next(self._serials)
        self._refuse_icon(units)
        scope.add(units)
        for unit in units:
            self._implicit -= {*global_names(unit)}
            self._given |= {*global_names(unit)}
        for unit in units:
            for procedure in unit.procedures():
                self._settle_names(procedure, unit.dialect)
        for symbol in {*scope.declared.values()}:
            symbol.assigned = True
            if isinstance(symbol.initial, Procedure):
                symbol.initial.key += f"@{serial}"  # a process may still be running the old one
        module = translate(Program(units, False, exported=True, scope=scope), self._options)
        piece = Piece(build_image(module, self._options), traps=misspellings(units[0]))
        self.topics |= declared_topics(each for unit in units for each in unit.declarations)
        if getattr(units[0].declarations[0], "name", "") == PROMPT:
            piece.key = scope.declared[PROMPT, self.dialect].key
            piece.silent = is_silent(units[0].declarations)
        return piece

    def _refuse_icon(self, units: list[Unit]) -> None:
        entry = units[0]
        at = entry.declarations[0].position
        known = tree.Global(at, [tree.Name(at, name) for name, _ in self._scope.declared])
        uses = special_uses([*units, Unit(entry.source, entry.dialect, False, [known])])
        for use in (use for unit in units for use in icon_in_conicon(unit, uses)):
            hint = f"in Conicon, {CONICON_WAYS[use.what]}; `conicon prompt --dialect icon` is Icon"
            raise CompileError(f"{use.what} is Icon, and this is Conicon", use.position, hint)

    def _settle_names(self, procedure: tree.Procedure, dialect: str) -> None:
        """An expression's variables are global. A procedure's are local, if it assigns to them."""
        scope, exits = self._scope, find_exits(procedure, self._scope.report)
        nodes = [node for part in procedure.code() for node in tree.walk(part)]
        targets = [each for node in nodes for each in assigned_names(node, exits)]
        assigned = {each.name for each in targets if isinstance(each, tree.Name)}
        callees = {node.callee for node in nodes if isinstance(node, tree.Call)}
        own = {each.name for each in procedure.parameters + procedure.locals + procedure.statics}
        is_expression = procedure.name == PROMPT
        if is_expression:
            self._given |= assigned - own
        for node in nodes:
            if not isinstance(node, tree.Name) or node.name in own:
                continue
            name, symbol = node.name, scope.find(node.name, dialect)
            if (
                name in assigned
                and not is_expression
                and (symbol is None or name in self._implicit)
            ):
                procedure.locals.append(tree.Name(node.position, name))
                own.add(name)
            elif symbol is None and is_expression and node in callees and name not in assigned:
                hint = for_call(name, dialect, self.names())
                raise CompileError(f"call of undefined procedure {name}", node.position, hint)
            elif symbol is None or (
                is_expression and name in assigned and self._is_builtin(symbol)
            ):
                # Procedures that have been entered keep the built-in.
                scope.entry(name, dialect).initial = symbol.initial if symbol else None
                self._implicit.add(name)

    def _is_builtin(self, symbol: GlobalName) -> bool:
        return isinstance(symbol.initial, Builtin) and symbol not in self._scope.declared.values()
