"""What the checks need to know about a whole program, whether `main` reaches it or not."""

from conicon.compiler.link.scopes import Globals, bind_names
from conicon.compiler.link.structure import assigned_names, whole_variables
from conicon.compiler.link.symbols import Binding, GlobalName, Procedure
from conicon.compiler.link.units import Unit
from conicon.compiler.syntax import tree
from conicon.runtime.declare import Builtin


class Survey:
    def __init__(self, units: list[Unit], own_units: list[Unit], scope: Globals) -> None:
        self.scope = scope
        declarations = [each for unit in units for each in unit.declarations]
        initials = dict.fromkeys(symbol.initial for symbol in scope.declared.values())
        self.procedures = [each for each in initials if isinstance(each, Procedure)]
        self.records = [each for each in declarations if isinstance(each, tree.Record)]
        own = {each for unit in own_units for each in unit.declarations}
        self.own_procedures = [each for each in self.procedures if each.syntax in own]
        self.is_complete = not any(unit.lacks_link for unit in units)
        main = scope.find("main", units[0].dialect)
        self.is_library = main is None or main.initial is None
        # Text with a syntax error may have declared or assigned any name in it.
        self.skipped = {
            name.name for d in declarations if isinstance(d, tree.Skipped) for name in d.names
        }
        for procedure in self.procedures:
            bind_names(procedure, scope)
        self.assigned: set[Binding] = set()
        self._find_assignments()

    def uses_builtin(self, name: str) -> bool:
        return any(
            is_builtin(binding, name) for p in self.procedures for binding in p.bindings.values()
        )

    def _find_assignments(self) -> None:
        indirect = False
        for procedure in self.procedures:
            for node in procedure.nodes:
                indirect |= self._mark(procedure, assigned_names(node, procedure.exits))
                if isinstance(node, tree.Call) and _may_name_operator(node.callee):
                    self._mark(procedure, whole_variables(node.arguments, procedure.exits))
        for procedure in self.procedures if indirect else ():
            bodies = [node.body for node in procedure.nodes if isinstance(node, tree.Create)]
            for result in whole_variables(procedure.exits.results + bodies, procedure.exits):
                if isinstance(binding := procedure.bindings.get(result), GlobalName):
                    self.assigned.add(binding)

    def _mark(self, procedure: Procedure, targets: list[tree.Node]) -> bool:
        """Whether any target is a variable that something else produces."""
        indirect = False
        for target in targets:
            if isinstance(target, tree.Name):
                self.assigned.add(procedure.bindings[target])
                continue
            indirect = True
            if isinstance(target, tree.Call):
                if is_builtin(procedure.bindings.get(target.callee), "variable"):
                    self._mark_by_name(procedure, target.arguments)
                elif procedure.constant(target.callee) is None:
                    targets += whole_variables(target.arguments, procedure.exits)
        return indirect

    def _mark_by_name(self, procedure: Procedure, arguments: list[tree.Node]) -> None:
        name = arguments[0].value if arguments and isinstance(arguments[0], tree.Literal) else None
        visible: list[Binding] = [*procedure.bindings.values(), *self.scope.declared.values()]
        self.assigned |= {each for each in visible if name in (None, each.name)}


def is_builtin(binding: Binding | None, name: str) -> bool:
    initial = getattr(binding, "initial", None)
    return isinstance(initial, Builtin) and initial.name == name


def _may_name_operator(callee: tree.Node) -> bool:
    """As in `":="(x, 1)`."""
    return any(
        isinstance(node, tree.Literal) and node.value in (":=", ":=:", "<-", "<->")
        for node in tree.walk(callee)
    )
