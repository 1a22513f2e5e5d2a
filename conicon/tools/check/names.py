"""Calls of undefined procedures, and variables that are read but never assigned."""

from collections.abc import Iterator

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.link import suggestions
from conicon.compiler.link.symbols import Binding, GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.stdlib import catalogue
from conicon.tools.check.severity import Doubt
from conicon.tools.check.survey import Survey, is_builtin


def unassigned_names(survey: Survey) -> Iterator[CompileError]:
    """Each call is reported, and the first read of each variable."""
    reported: set[Binding] = set()
    for procedure in survey.own_procedures:
        syntax = procedure.syntax
        declared = {each.name for each in syntax.locals + syntax.statics}
        calls = [node for node in procedure.nodes if isinstance(node, tree.Call | tree.Apply)]
        callees = {call.callee for call in calls}
        unread = _unread(procedure, calls)
        for node in procedure.nodes:
            if not isinstance(node, tree.Name) or node in unread:
                continue
            binding = procedure.bindings[node]
            is_global = isinstance(binding, GlobalName) and node.name not in declared
            is_undeclared = not is_global and node.name not in declared
            if _has_value(survey, procedure, binding) or (is_global and survey.is_library):
                continue
            if not survey.is_complete and node.name not in declared:
                continue  # the missing file may have it
            if is_undeclared and node in callees:
                reported.add(binding)
                known = _with_values(survey, procedure)
                hint = suggestions.for_call(node.name, procedure.dialect, known)
                yield CompileError(f"call of undefined procedure {node.name}", node.position, hint)
            elif binding not in reported:
                reported.add(binding)
                known = _with_values(survey, procedure)
                hint = suggestions.for_variable(node.name, known) * is_undeclared
                hint = hint or "it is &null until := gives it a value"
                yield Doubt(f"{node.name} is read but never assigned", node.position, hint)


def _unread(procedure: Procedure, calls: list[tree.Call | tree.Apply]) -> set[tree.Node]:
    """`name(x)` does not look at the value."""
    return {
        argument
        for call in calls
        if isinstance(call, tree.Call) and is_builtin(procedure.bindings.get(call.callee), "name")
        for argument in call.arguments
    }


def _has_value(survey: Survey, procedure: Procedure, binding: Binding) -> bool:
    if binding in survey.assigned or binding.name in survey.skipped:
        return True
    if isinstance(binding, GlobalName):
        return binding.initial is not None
    return any(parameter.name == binding.name for parameter in procedure.syntax.parameters)


def _with_values(survey: Survey, procedure: Procedure) -> set[str]:
    bindings: list[Binding] = [*procedure.locals.values(), *procedure.statics.values()]
    bindings += survey.scope.declared.values()
    names = {each.name for each in bindings if _has_value(survey, procedure, each)}
    return names | {name for name, dialect in catalogue() if dialect == procedure.dialect}
