"""The statics and globals that are constants in all but name.

    static letters
    initial letters := &letters ++ "_"

Such a variable has one assignment in the whole program, of a constant, and nothing can read it
before that. The assignment still runs, for `display` and `variable`, but other reads need not look.
"""

from collections.abc import Iterator

from conicon.compiler.analysis.effects import Effects
from conicon.compiler.ir.graph import Constant, Function
from conicon.compiler.link.program import Program
from conicon.compiler.link.symbols import Binding, GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import BLOCKS, REFERS, Builtin
from conicon.runtime.operators import sequences
from conicon.runtime.values.csets import Cset
from conicon.stdlib.keywords import CONSTANTS
from conicon.stdlib.operators import BINARY

_CSET_OPERATORS = ("++", "--", "**")
# These run other code, or skip the statements that follow.
_LEAVING = (tree.Apply, tree.Activate, tree.Create, tree.Return, tree.Fail)


def find_set_once(program: Program, effects: Effects) -> dict[GlobalName, Constant]:
    if program.is_piece:
        return {}
    once = _assigned_once(program, effects)
    found: dict[GlobalName, Constant] = {}
    for procedure in program.procedures:
        syntax, candidates = procedure.syntax, {*procedure.statics.values()}
        code = [syntax.initial] if syntax.initial else []
        if procedure is program.main.initial and not program.exported:
            code, candidates = syntax.code(), candidates | {*program.globals}
        unread: set[Binding | None] = {each for each in candidates if each.bit & once}
        for statement in _statements(code) if unread else ():
            if isinstance(statement, tree.Assignment) and statement.operator == ":=":
                target = procedure.bindings.get(statement.target)
                if isinstance(target, GlobalName) and target in unread:
                    if constant := _constant(statement.source, procedure, found):
                        found[target] = constant
                        continue
            nodes = [*tree.walk(statement)]
            if program.concurrent or program.meets_python or not _stays_here(nodes, procedure):
                break
            unread -= {*map(procedure.bindings.get, nodes)}
    return found


def _assigned_once(program: Program, effects: Effects) -> int:
    """The bits of the variables that just one assignment may change."""
    targets = [node.target for _, node in program.every(tree.Augmented)]
    for _, node in program.every(tree.Assignment):
        targets += (node.target, node.source) if node.operator in (":=:", "<->") else (node.target,)
    for procedure, call in program.every(tree.Call) if program.passes_variables else ():
        targets += () if procedure.constant(call.callee) else call.arguments
    changed = changed_again = 0
    for target in targets:
        changed_again |= changed & effects.aliases[target]
        changed |= effects.aliases[target]
    # A dynamic call may reach `variable`, and so give any variable at all.
    return 0 if changed & REFERS else changed & ~changed_again


def _statements(nodes: list[tree.Node]) -> Iterator[tree.Node]:
    for node in nodes:
        yield from _statements(node.items) if isinstance(node, tree.Sequence) else (node,)


def _stays_here(nodes: list[tree.Node], procedure: Procedure) -> bool:
    """Whether no other code of the program runs, and the next statement is sure to follow."""
    for node in nodes:
        if isinstance(node, tree.Call):
            callee = procedure.constant(node.callee)
            if isinstance(callee, Builtin):
                if callee.effects & BLOCKS or callee.name in ("apply", "variable"):
                    return False
            elif not isinstance(callee, tree.Record):
                return False
        elif isinstance(node, _LEAVING) or getattr(node, "word", "") == "suspend":
            return False
        elif isinstance(node, tree.Augmented) and node.operator == "@":
            return False
    return True


def _constant(
    node: tree.Node, procedure: Procedure, found: dict[GlobalName, Constant]
) -> Constant | None:
    function: Function
    match node:
        case tree.Literal():
            return Constant(node.value)
        case tree.Keyword() if node.name in CONSTANTS:
            return Constant(CONSTANTS[node.name])
        case tree.Name() if isinstance(symbol := procedure.bindings[node], GlobalName):
            return found.get(symbol)
        case tree.Unary(operator="~"):
            function, parts = sequences.complement, [node.operand]
        case tree.Binary() if node.operator in _CSET_OPERATORS:
            function, parts = BINARY[node.operator], [node.left, node.right]
        case _:
            return None
    values = [getattr(_constant(part, procedure, found), "value", None) for part in parts]
    return Constant(function(*values)) if {*map(type, values)} <= {Cset, str} else None
