"""What belongs to one dialect only, and the dialect of a program that does not declare one."""

import re
from collections import ChainMap
from collections.abc import Container, Iterator
from typing import NamedTuple

from conicon.compiler.diagnostics import CompileError, Position, Report, stop
from conicon.compiler.link.units import Loader, Unit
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
_ICON_SCRIPT_LINE = re.compile(r"#!.*(?<![\w.])icont?(?=\s)")


class Note(NamedTuple):
    """A line for standard error, or empty. It `is_doubt` if the guess may well be wrong."""

    text: str
    is_doubt: bool = False


class Use(NamedTuple):
    dialect: str
    what: str
    position: Position


def settle_dialects(
    main: Source, files: Files, options: Options, report: Report = stop
) -> tuple[list[Unit], Note]:
    """Loads the program as Conicon, and again as Icon if that is what it turns out to be."""
    faults: list[CompileError] = []  # held back, because the first guess may be wrong
    loader = Loader(files, options, stop if report is stop else faults.append)
    units = loader.load(main, CONICON)
    uses = special_uses(units)
    evidence = {use.dialect: use for u in units[::-1] if u.guessed for use in uses[u][::-1]}
    guess, note = _guess(units, evidence, options)
    if guess == ICON:
        faults.clear()
        units = loader.load(main, ICON)
        uses = special_uses(units)
    for fault in faults:
        report(fault)
    for unit in units:
        for use in icon_in_conicon(unit, uses):
            report(_misplaced(use, evidence.get(CONICON) if unit.guessed else None))
    return units, note


def _guess(units: list[Unit], evidence: dict[str, Use], options: Options) -> tuple[str, Note]:
    """`evidence` is the first use, if any, of something that only each dialect has."""
    if not any(unit.guessed for unit in units):
        return CONICON, Note("")
    if evidence.keys() == {ICON}:
        return ICON, Note(f"running as Icon, because only Icon has {_cited(evidence[ICON])}")
    if evidence.keys() == {CONICON}:
        return CONICON, Note("")
    is_script = options.heeds_script_line and _ICON_SCRIPT_LINE.match(units[0].source.text)
    if (is_script and units[0].guessed) or units[0].dialect == ICON:
        return ICON, Note("")
    from conicon.compiler.link.icon_habits import icon_habits  # only a guess needs it

    habits = [] if evidence else icon_habits(units)
    if not habits:
        return CONICON, Note("")
    causes = " and ".join(f"{habit.in_conicon} ({_place(habit.position)})" for habit in habits)
    return CONICON, Note(f"running as Conicon, where {causes}; for Icon, use --dialect icon", True)


def _cited(use: Use) -> str:
    return f"{use.what} ({_place(use.position)})"


def _place(position: Position) -> str:
    return f"{position.file}, line {position.line}"


def _misplaced(use: Use, contrary: Use | None) -> CompileError:
    message = f"{use.what} is Icon, and this file is Conicon"
    if contrary is not None:
        message += f", because only Conicon has {_cited(contrary)}"
    hint = f"in Conicon, {CONICON_WAYS[use.what]}; "
    hint += "for Icon, use --dialect icon, or begin the file with `# dialect: icon`"
    return CompileError(message, use.position, hint)


def icon_in_conicon(unit: Unit, uses: dict[Unit, list[Use]]) -> list[Use]:
    return [use for use in uses[unit] if unit.dialect == CONICON and use.dialect == ICON]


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
        case tree.Keyword(name="timedout"):
            yield Use(CONICON, "&timedout", node.position)
        case tree.Within():
            yield Use(CONICON, "within", node.position)
        case tree.Unary(operator="^"):
            yield Use(ICON, "^p", node.position)
        case tree.Activate(value=tree.Node()) | tree.Augmented(operator="@"):
            yield Use(ICON, "v @ p", node.position)
