"""Parsing the files of a program: those that are named, and all that they link."""

import os
import re
from dataclasses import dataclass, replace
from functools import cache

from conicon.compiler.diagnostics import CompileError, Position, Report, stop
from conicon.compiler.link.objects import ObjectFile, is_object, read_object, unlinkable
from conicon.compiler.link.search import (
    OBJECT,
    find_linked,
    find_named,
    header_path,
    identity,
    stem_of,
)
from conicon.compiler.options import Options
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.parser import parse, with_semicolons
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.source import Files, Source, decode
from conicon.runtime.declare import CONICON, DIALECTS, ICON

_DIALECT_COMMENT = re.compile(r"\s*#\s*dialect:\s*(\w+)\s*", re.IGNORECASE)


@dataclass(eq=False)
class Unit:
    """A parsed file. Its dialect is `guessed` unless the user, it or a linking file sets it."""

    source: Source
    dialect: str
    guessed: bool
    declarations: list[tree.Node]
    lacks_link: bool = False
    requests: tuple[str, ...] = ()  # see `Options.requests`
    object_path: str = ""  # of the object file that held its source, if one did

    def __post_init__(self) -> None:
        if self.dialect == CONICON:
            for procedure in self.procedures():
                tree.replace_all(procedure, _desugar_match)

    def procedures(self) -> list[tree.Procedure]:
        return [each for each in self.declarations if isinstance(each, tree.Procedure)]


class Loader:
    """A program may be loaded under each dialect. Its libraries are then parsed only once."""

    def __init__(self, files: Files, options: Options, report: Report = stop) -> None:
        self._files = files
        self._options = options
        self._report = report
        self._parsed: dict[tuple[Source, str], Unit] = {}

    def load(self, main: Source, guess: str) -> list[Unit]:
        options = self._options
        dialect = options.dialect or guess, not options.dialect
        named = [self.unit(main, *dialect)]
        for name in options.linked:
            file, is_icon = find_named(name, self._files, options)
            named.append(self.unit(file, *((ICON, False) if is_icon else dialect)))
        for unit in named:
            unit.requests += options.requests
        return self.with_linked(named)

    def with_linked(self, named: list[Unit]) -> list[Unit]:
        """`named`, and then all that they link. A file that comes up again is loaded once."""
        units: dict[tuple[str, str], Unit] = {}
        for unit in named:
            units.setdefault(identity(unit.source), unit)
        # A link to the first file is followed, as it may mean a library of the same name.
        linked = {stem_of(os.path.basename(u.object_path or u.source.path)) for u in named[1:]}
        pending = [*units.values()]
        for unit in pending:
            links = [each for each in unit.declarations if isinstance(each, tree.Link)]
            for name in (name for link in links for name in link.names):
                if (stem := stem_of(name.name)) in linked:
                    continue
                linker = replace(unit.source, path=unit.object_path or unit.source.path)
                try:
                    found = find_linked(stem, linker, name.position, self._files, self._options)
                    key = identity(_source_in(found.file))
                except CompileError as error:
                    self._report(error)
                    unit.lacks_link = True
                    continue
                if key != identity(named[0].source):
                    linked.add(stem)
                if key not in units:
                    inherited = (ICON, False) if found.is_icon else (unit.dialect, unit.guessed)
                    units[key] = self.unit(found.file, *inherited)
                    pending.append(units[key])
        return pending

    def unit(self, file: Source, dialect: str, guessed: bool) -> Unit:
        """`file` is a source, which may declare another dialect, or an object file."""
        if is_object(file):
            stored = read_object(file)
            source = _source_in(file)
            unit = self._parse(source, stored.dialect, stored.files(), stored.include_path)
            unit.requests, unit.object_path = stored.requests, file.path
            return unit
        if file.path.endswith(OBJECT):
            raise unlinkable(file, None)
        declared = _declared_dialect(file, self._report)
        unit = self._parse(file, declared or dialect, self._files, header_path(self._options))
        unit.guessed = guessed and not declared
        return unit

    def _parse(
        self, source: Source, dialect: str, files: Files, include_path: tuple[str, ...]
    ) -> Unit:
        if self._report is not stop and not files.sealed:
            declarations, faults = _parse_for_checking(source, dialect, include_path)
            for fault in faults:
                self._report(fault)
            return Unit(source, dialect, False, declarations)
        if (source, dialect) not in self._parsed:
            # Only a wrong guess asks for a file as Icon after it has been parsed as Conicon.
            other = self._parsed.pop((source, CONICON), None) if dialect == ICON else None
            if other is not None and _turn_into_icon(other):
                declarations = other.declarations
            else:
                tokens = Preprocessor(files, include_path).tokens(source)
                declarations = parse(with_semicolons(tokens, dialect))
            self._parsed[source, dialect] = Unit(source, dialect, False, declarations)
        return self._parsed[source, dialect]


def with_linked_units(first: Unit, files: Files, options: Options) -> list[Unit]:
    return Loader(files, options).with_linked([first])


def as_object(unit: Unit, files: Files, options: Options) -> ObjectFile:
    """`files` has read the unit's source and what that includes, and nothing else."""
    path, include_path = unit.source.path, header_path(options)
    return ObjectFile(path, unit.dialect, options.requests, include_path, files.contents())


def _source_in(file: Source) -> Source:
    if not is_object(file):
        return file
    stored = read_object(file)
    return decode(stored.path, stored.contents[stored.path])


@cache
def _parse_for_checking(
    source: Source, dialect: str, include_path: tuple[str, ...]
) -> tuple[list[tree.Node], list[CompileError]]:
    """The files that are checked together often link the same libraries."""
    from conicon.compiler.syntax.recovery import parse_past_errors

    faults: list[CompileError] = []
    tokens = Preprocessor(Files(), include_path, faults.append).tokens(source)
    return parse_past_errors(with_semicolons(tokens, dialect), faults.append), faults


def _declared_dialect(source: Source, report: Report) -> str:
    for number, line in enumerate(source.text.split("\n"), 1):
        if match := _DIALECT_COMMENT.fullmatch(line):
            if match[1].lower() not in DIALECTS:
                position = Position(source.path, number, match.start(1), len(match[1]), line)
                report(CompileError("unknown dialect: expected icon or conicon", position))
                break
            return match[1].lower()
        if line.strip()[:1] not in ("", "#", "$"):
            break
    return ""


def _desugar_match(node: tree.Node) -> tree.Node:
    """`=s` is `advance(match(s))`, whoever defines those."""
    if not (isinstance(node, tree.Unary) and node.operator == "="):
        return node
    at = node.position
    position = tree.Call(at, tree.Name(at, "match", implied=True), [node.operand])
    return tree.Call(at, tree.Name(at, "advance", implied=True), [position])


def _turn_into_icon(unit: Unit) -> bool:
    """Changes a Conicon tree in place. Gives False if Icon's grammar reads the text otherwise."""
    differs = False

    def restored(node: tree.Node) -> tree.Node:
        nonlocal differs
        match node:
            case tree.Name():
                pass
            case tree.Literal():
                differs |= node.spelling.startswith("r")
            case tree.Call(callee=tree.Name(implied=True), arguments=[tree.Call() as position]):
                return tree.Unary(node.position, "=", position.arguments[0])
            case tree.Race() | tree.Within():
                differs = True
        return node

    for procedure in unit.procedures():
        tree.replace_all(procedure, restored)
    return not differs
