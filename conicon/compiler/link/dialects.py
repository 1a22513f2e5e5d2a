"""What belongs to one dialect only, and the dialect of a program that does not declare one."""

from collections import ChainMap
from collections.abc import Container, Iterator
from dataclasses import dataclass

from conicon.compiler.diagnostics import CompileError, Position, Report, stop
from conicon.compiler.link.units import Unit, load_units
from conicon.compiler.options import Options
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.source import Files, Source
from conicon.runtime.declare import CONICON, ICON
from conicon.stdlib import catalogue

CONICON_WAYS = {
    "tab": "advance(i) moves the focus of a stream",
    "move": "advance(n + 1) takes n items",
    "pos": "`not probe(2)` tests for the end of a stream",
    "writes": "write adds no newline",
    "reads": "advance(n + 1, f) reads n characters",
    "&pos": "positions count from the focus, which is always 1",
    "&source": "a process hands its results to its yield",
    "^p": "create makes a process afresh",
    "v @ p": "write to a stream that the process reads",
}

_IN_BOTH_DIALECTS = {tree.Name, tree.Literal, tree.Binary, tree.Assignment}


@dataclass(frozen=True)
class Note:
    """A line for standard error, or empty. If `for_terminal`, it is shown only on a terminal."""

    text: str
    for_terminal: bool = False


@dataclass(frozen=True)
class Use:
    dialect: str
    what: str
    position: Position


def settle_dialects(
    main: Source, files: Files, options: Options, report: Report = stop
) -> tuple[list[Unit], Note]:
    """Loads the program as Conicon, and again as Icon if it uses only Icon's special features."""
    faults: list[CompileError] = []  # held back, because the first guess may be wrong
    keep = stop if report is stop else faults.append
    units = load_units(main, files, options, CONICON, keep)
    uses = special_uses(units)
    guessed = [use for unit in units if unit.guessed for use in uses[unit]]
    note = Note("")
    if guessed and all(use.dialect == ICON for use in guessed):
        first = guessed[0]
        place = f"{first.position.file}, line {first.position.line}"
        note = Note(f"running as Icon, because only Icon has {first.what} ({place})")
        faults.clear()
        units = load_units(main, files, options, ICON, keep)
        uses = special_uses(units)
    elif units[0].guessed and not guessed and not _has_newline_or_race(units):
        text = "running as Conicon, whose write adds no newline; for Icon, use --dialect icon"
        note = Note(text, for_terminal=True)
    for fault in faults:
        report(fault)
    for unit in units:
        for use in icon_in_conicon(unit, uses):
            hint = (
                f"in Conicon, {CONICON_WAYS[use.what]}; a file of Icon can begin `# dialect: icon`"
            )
            report(
                CompileError(f"{use.what} is Icon, and this file is Conicon", use.position, hint)
            )
    return units, note


def icon_in_conicon(unit: Unit, uses: dict[Unit, list[Use]]) -> list[Use]:
    return [use for use in uses[unit] if unit.dialect == CONICON and use.dialect == ICON]


def _has_newline_or_race(units: list[Unit]) -> bool:
    return any(
        isinstance(node, tree.Race) or (isinstance(node, tree.Literal) and _has_newline(node.value))
        for unit in units
        if unit.guessed
        for procedure in unit.procedures()
        for node in tree.walk(procedure)
    )


def _has_newline(value: object) -> bool:
    return "\n" in (value if isinstance(value, str) else getattr(value, "chars", ""))


def special_uses(units: list[Unit]) -> dict[Unit, list[Use]]:
    """The uses of features that only one dialect has. A file known to be Icon is not searched."""
    declared = {name for unit in units for name in global_names(unit)}
    uses: dict[Unit, list[Use]] = {unit: [] for unit in units}
    procedures = [
        (u, p, [*tree.walk(p)]) for u in units if u.dialect != ICON for p in u.procedures()
    ]
    assigned = {name for _, p, nodes in procedures for name in _assigned(nodes) - _local_names(p)}
    shared = dict.fromkeys(declared | assigned)
    for unit, procedure, nodes in procedures:
        own = ChainMap(shared, dict.fromkeys(_local_names(procedure)))
        telling = [node for node in nodes if type(node) not in _IN_BOTH_DIALECTS]
        uses[unit] += [use for node in telling for use in _use(node, own)]
    return uses


def global_names(unit: Unit) -> Iterator[str]:
    for declaration in unit.declarations:
        if isinstance(declaration, tree.Procedure | tree.Record):
            yield declaration.name
        elif isinstance(declaration, tree.Global):
            yield from (name.name for name in declaration.names)


def _local_names(procedure: tree.Procedure) -> set[str]:
    return {name.name for name in procedure.parameters + procedure.locals + procedure.statics}


def _assigned(nodes: list[tree.Node]) -> set[str]:
    targets = [node.target for node in nodes if isinstance(node, tree.Assignment)]
    targets = [each.operand if isinstance(each, tree.Unary) else each for each in targets]
    return {target.name for target in targets if isinstance(target, tree.Name)}


def _use(node: tree.Node, own_names: Container[str]) -> Iterator[Use]:
    match node:
        case tree.Call(callee=tree.Name(name=name, implied=False)) if name not in own_names:
            if name in CONICON_WAYS:
                yield Use(ICON, name, node.callee.position)
            elif (name, CONICON) in catalogue() and (name, ICON) not in catalogue():
                yield Use(CONICON, name, node.callee.position)
        case tree.Keyword(name="pos" | "source"):
            yield Use(ICON, "&" + node.name, node.position)
        case tree.Within():
            yield Use(CONICON, "within", node.position)
        case tree.Unary(operator="^"):
            yield Use(ICON, "^p", node.position)
        case tree.Activate(value=tree.Node()) | tree.Augmented(operator="@"):
            yield Use(ICON, "v @ p", node.position)
