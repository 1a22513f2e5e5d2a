"""Fields that no record has, or that the record at hand is sure to lack."""

from collections import defaultdict
from collections.abc import Iterator

from conicon.compiler.diagnostics import CompileError, Position
from conicon.compiler.link.structure import assigned_names
from conicon.compiler.link.symbols import Binding, LocalName, Procedure
from conicon.compiler.syntax import tree
from conicon.tools.check.names import Doubt
from conicon.tools.check.survey import Survey, is_builtin, suggestion


def unknown_fields(survey: Survey) -> Iterator[CompileError]:
    every_field = {field.name for record in survey.records for field in record.fields}
    # A Python object can have any attribute, and a missing file any record.
    knows_all = survey.is_complete and not survey.uses_builtin("pyimport")
    for procedure in survey.own_procedures:
        held = _records_held(survey, procedure)
        for node in procedure.nodes:
            if not isinstance(node, tree.Field) or node.name in survey.skipped:
                continue
            record = _constructed(survey, procedure, node.base)
            record = record or held.get(procedure.bindings.get(node.base))
            fields = {field.name for field in record.fields} if record else every_field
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


def _constructed(survey: Survey, procedure: Procedure, node: tree.Node) -> tree.Record | None:
    if isinstance(node, tree.Call) and procedure.bindings.get(node.callee) not in survey.assigned:
        callee = procedure.constant(node.callee)
        return callee if isinstance(callee, tree.Record) else None
    return None


def _records_held(survey: Survey, procedure: Procedure) -> dict[Binding | None, tree.Record | None]:
    """The locals that are only ever given a new record of one type."""
    if any(is_builtin(binding, "variable") for binding in procedure.bindings.values()):
        return {}
    given: dict[Binding, set[tree.Record | None]] = defaultdict(set)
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
