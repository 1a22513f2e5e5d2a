"""Finding and parsing the files of a program."""

import os
import re
from dataclasses import dataclass
from functools import cache

from conicon.compiler.diagnostics import CompileError, Position, Report, readable, stop
from conicon.compiler.options import Options
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.parser import parse, with_semicolons
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.recovery import parse_past_errors
from conicon.compiler.syntax.source import OWN_LIBRARY, Files, Source
from conicon.runtime.declare import CONICON, DIALECTS, ICON

_INSTALLATIONS = ("/usr/local/icon", "/opt/icon")
_PROCEDURE_PARTS = ("procs", "gprocs")
_HEADER_PARTS = ("incl", "gincl")

# Where Debian, and Icon's own installation, put the sources of the Icon Program Library.
INSTALLED_LIBRARIES = (
    "/usr/lib/icon-ipl",
    "/usr/local/lib/icon-ipl",
    *(f"{home}/ipl/{part}" for home in _INSTALLATIONS for part in _PROCEDURE_PARTS),
)

_DIALECT_COMMENT = re.compile(r"\s*#\s*dialect:\s*(\w+)\s*", re.IGNORECASE)
_LINK_SUFFIX = re.compile(r"\.(u[12]?|icn)$")


@dataclass(eq=False)
class Unit:
    """A parsed file. Its dialect is `guessed` unless the user, it or a linking file sets it."""

    source: Source
    dialect: str
    guessed: bool
    declarations: list[tree.Node]
    lacks_link: bool = False

    def __post_init__(self) -> None:
        if self.dialect == CONICON:
            for procedure in self.procedures():
                tree.replace_all(procedure, _desugar_match)

    def procedures(self) -> list[tree.Procedure]:
        return [each for each in self.declarations if isinstance(each, tree.Procedure)]


def load_units(
    main: Source, files: Files, options: Options, guess: str, report: Report = stop
) -> list[Unit]:
    first = _unit(main, options.dialect or guess, not options.dialect, files, options, report)
    return with_linked_units(first, files, options, report)


def with_linked_units(
    first: Unit, files: Files, options: Options, report: Report = stop
) -> list[Unit]:
    """`first`, and then all that it links. A file that is linked more than once is loaded once."""
    units, main = [first], first.source
    linked = {_LINK_SUFFIX.sub("", os.path.basename(main.path)): main.path}
    loaded = {_identity(unit.source) for unit in units}
    for unit in units:
        for declaration in unit.declarations:
            for name in declaration.names if isinstance(declaration, tree.Link) else ():
                stem = _LINK_SUFFIX.sub("", name.name)
                if linked.get(stem, main.path) != main.path:
                    continue
                try:
                    source, is_icon = _find(stem, name.position, unit, files, options)
                except CompileError as error:
                    report(error)
                    unit.lacks_link = True
                    continue
                linked[stem] = source.path
                if _identity(source) not in loaded:
                    loaded.add(_identity(source))
                    inherited = (ICON, False) if is_icon else (unit.dialect, unit.guessed)
                    units.append(_unit(source, *inherited, files, options, report))
    return units


def _identity(source: Source) -> tuple[str, str]:
    """Copies of a file in two directories are the same file."""
    return os.path.basename(source.path), source.text


def _find(
    stem: str, position: Position, linking_unit: Unit, files: Files, options: Options
) -> tuple[Source, bool]:
    """The file, and whether the place where it lies makes it Icon."""
    places = (
        ((os.path.dirname(linking_unit.source.path), ""), False),
        (options.link_path, True),
        ((OWN_LIBRARY,), False),
        ((*_beside(options.link_path, _PROCEDURE_PARTS), *INSTALLED_LIBRARIES), True),
    )
    for directories, is_icon in places:
        for directory in directories:
            source = files.find(stem + ".icn", (directory,), position)
            # A program may have the name of a library that it links.
            if source is not None and _identity(source) != _identity(linking_unit.source):
                return source, is_icon
    hint = "conicon links source files: it looks beside this file, on IPATH and in the libraries"
    raise CompileError(f'cannot find "{readable(stem)}.icn"', position, hint)


def _beside(path: tuple[str, ...], parts: tuple[str, ...]) -> list[str]:
    """A path often names the lib directory of an Icon installation, whose sources lie elsewhere."""
    return [os.path.join(directory, os.pardir, "ipl", part) for directory in path for part in parts]


def header_path(options: Options) -> tuple[str, ...]:
    """Where `$include` looks: on LPATH, and then wherever the library's headers may be."""
    named = (*options.include_path, *options.link_path)
    siblings = [
        os.path.join(os.path.dirname(directory.rstrip(os.sep)), part)
        for directory in (*options.link_path, *INSTALLED_LIBRARIES)
        if os.path.basename(directory.rstrip(os.sep)) in _PROCEDURE_PARTS
        for part in _HEADER_PARTS
    ]
    libraries = (*_beside(named, _HEADER_PARTS), *siblings, *INSTALLED_LIBRARIES)
    return (*dict.fromkeys((*named, *libraries)),)


def _unit(
    source: Source, dialect: str, guessed: bool, files: Files, options: Options, report: Report
) -> Unit:
    declared = _declared_dialect(source, report)
    dialect = declared or dialect
    if report is stop:
        tokens = Preprocessor(files, header_path(options)).tokens(source)
        declarations = parse(with_semicolons(tokens, dialect))
    else:
        declarations, faults = _parse_for_checking(source, dialect, header_path(options))
        for fault in faults:
            report(fault)
    return Unit(source, dialect, guessed and not declared, declarations)


@cache
def _parse_for_checking(
    source: Source, dialect: str, include_path: tuple[str, ...]
) -> tuple[list[tree.Node], list[CompileError]]:
    """The files that are checked together often link the same libraries."""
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
