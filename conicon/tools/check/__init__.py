"""Finding all the faults of a program that can be found without running it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.link.dialects import Note, settle_dialects
from conicon.compiler.link.scopes import Globals
from conicon.compiler.link.search import INSTALLED_LIBRARIES
from conicon.compiler.link.units import Unit
from conicon.compiler.options import Options
from conicon.compiler.syntax.source import OWN_LIBRARY, Files
from conicon.tools.check.choices import blocked_choices
from conicon.tools.check.fields import unknown_fields
from conicon.tools.check.flow import Flow
from conicon.tools.check.habits import foreign_habits
from conicon.tools.check.loops import undone_reads
from conicon.tools.check.names import unassigned_names
from conicon.tools.check.races import race_traps
from conicon.tools.check.reads import Streams
from conicon.tools.check.severity import Doubt, Trap
from conicon.tools.check.survey import Survey
from conicon.tools.check.text import text_traps

__all__ = ["Doubt", "Findings", "Trap", "check", "misspellings"]


@dataclass
class Findings:
    faults: list[CompileError] = field(default_factory=list)
    linked: set[str] = field(default_factory=set)  # real paths of the other files that it covers
    note: Note = field(default_factory=lambda: Note(""))


def check(path: str, content: bytes, options: Options) -> Findings:
    findings = Findings()
    files, report = Files({path: content}), findings.faults.append
    try:
        source = files.read(path)
        assert source is not None
        units, findings.note = settle_dialects(source, files, options, report)
    except CompileError as error:
        report(error)
        return findings
    own = [units[0], *(unit for unit in units[1:] if not _is_library(unit, options))]
    findings.linked = {os.path.realpath(unit.source.path) for unit in own[1:]}
    survey = Survey(units, own, Globals(units, report))
    findings.faults += [*unassigned_names(survey), *unknown_fields(survey), *_traps(survey)]
    findings.faults = _in_order(findings.faults, path)
    return findings


def misspellings(unit: Unit) -> list[CompileError]:
    """The traps that can be seen in one unit by itself, such as `x != 1`."""
    flow = Flow(Survey([unit], [unit], Globals([unit], lambda fault: None)))
    return _in_order([*foreign_habits(flow), *text_traps(flow)], unit.source.path)


def _traps(survey: Survey) -> Iterator[Trap]:
    flow = Flow(survey)
    streams = Streams(flow)
    yield from foreign_habits(flow)
    yield from text_traps(flow)
    yield from race_traps(flow, streams)
    yield from blocked_choices(flow, streams)
    yield from undone_reads(flow, streams)


def _is_library(unit: Unit, options: Options) -> bool:
    homes = map(os.path.realpath, (OWN_LIBRARY, *INSTALLED_LIBRARIES, *options.link_path))
    directory = os.path.dirname(os.path.realpath(unit.source.path))
    return directory in homes


def _in_order(faults: list[CompileError], path: str) -> list[CompileError]:
    """The faults by position. Only the first at each place is kept, as it explains the rest."""
    first: dict[tuple[bool, str, int, int], CompileError] = {}
    for fault in faults:
        file, line, column = fault.position[:3] if fault.position else (path, 0, 0)
        first.setdefault((file != path, file, line, column), fault)
    return [first[place] for place in sorted(first)]
