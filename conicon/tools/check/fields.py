"""Fields that no record has, or that the record at hand is sure to lack."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from conicon.compiler.diagnostics import CompileError, Position
from conicon.compiler.link.structure import assigned_names
from conicon.compiler.link.suggestions import suggestion
from conicon.compiler.link.symbols import Binding, LocalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import Builtin
from conicon.runtime.kernel.containment import FAULT
from conicon.stdlib.patterns import EXPECTED
from conicon.tools.check.severity import Doubt
from conicon.tools.check.survey import Survey, is_builtin


class _RecordType(NamedTuple):
    name: str
    fields: tuple[str, ...]


# By the name of the function that gives them.
_BUILT_IN_RECORDS = {
    function: _RecordType(record.type_name, record.fields)
    for function, record in (("fault", FAULT), ("expect", EXPECTED))
}


def unknown_fields(survey: Survey) -> Iterator[CompileError]:
    every_field = {field.name for record in survey.records for field in record.fields}
    for function, built_in in _BUILT_IN_RECORDS.items():
        every_field.update(built_in.fields if survey.uses_builtin(function) else ())
    # A Python object can have any attribute, and a missing file any record.
    knows_all = survey.is_complete and not survey.uses_builtin("pyimport")
    for procedure in survey.own_procedures:
        held = _records_held(survey, procedure)
        for node in procedure.nodes:
            if not isinstance(node, tree.Field) or node.name in survey.skipped:
                continue
            record = _constructed(survey, procedure, node.base)
            record = record or held.get(procedure.bindings.get(node.base))
            fields = {*record.fields} if record else every_field
            if node.name not in fields and (record or knows_all):
                owner = f"record {record.name} has no" if record else "no record has a"
                hint = suggestion(node.name, fields)
                # A library may be given records that only its clients declare.
                kind = Doubt if survey.is_library and not record else CompileError
                yield kind(f"{owner} field {node.name}", _with_name(node), hint)


def _with_name(node: tree.Field) -> Position:
    position = node.position
    adjoins = position.text.startswith(node.name, position.column + 1)
    return position._replace(width=1 + len(node.name)) if adjoins else position


def _constructed(survey: Survey, procedure: Procedure, node: tree.Node) -> _RecordType | None:
    if isinstance(node, tree.Call) and procedure.bindings.get(node.callee) not in survey.assigned:
        callee = procedure.constant(node.callee)
        if isinstance(callee, tree.Record):
            return _RecordType(callee.name, tuple(field.name for field in callee.fields))
        if isinstance(callee, Builtin):
            return _BUILT_IN_RECORDS.get(callee.name)
    return None


def _records_held(survey: Survey, procedure: Procedure) -> dict[Binding | None, _RecordType | None]:
    """The locals that are only ever given a new record of one type."""
    if any(is_builtin(binding, "variable") for binding in procedure.bindings.values()):
        return {}
    given: dict[Binding, set[_RecordType | None]] = defaultdict(set)
    for parameter in procedure.syntax.parameters:
        given[procedure.locals[parameter.name]].add(None)
    for node in procedure.nodes:
        targets, record = assigned_names(node, procedure.exits), None
        if isinstance(node, tree.Augmented):
            targets = [node.target]
        elif isinstance(node, tree.Assignment) and node.operator in (":=", "<-"):
            record = _constructed(survey, procedure, node.source)
        for target in targets:
            if not isinstance(target, tree.Name):
                for part in tree.walk(target) if isinstance(target, tree.Call) else ():
                    if part in procedure.bindings:
                        given[procedure.bindings[part]].add(None)
            else:
                given[procedure.bindings[target]].add(record)
    return {
        local: records.pop()
        for local, records in given.items()
        if isinstance(local, LocalName) and len(records) == 1 and local.name not in survey.skipped
    }
