"""The built-in functions that a variable is likely to hold when it is called.

    justify := if flush then left else right
    initial find_ := proc("find", 0)

It is only a guess. A call tests for each in turn, and is dynamic if the variable holds none.
"""

from collections import defaultdict

from conicon.compiler.link.program import Program
from conicon.compiler.link.structure import passed_through
from conicon.compiler.link.symbols import Binding, GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import Builtin
from conicon.stdlib import (
    catalogue,
    conversions,
    files,
    numbers,
    sorting,
    string_scanning,
    strings,
    structures,
)

_MOST_GUESSES = 2

_PLAIN_MODULES = {
    each.__name__ for each in (conversions, numbers, sorting, string_scanning, strings, structures)
}


def is_plain(builtin: Builtin) -> bool:
    """Whether it needs only its arguments' values, and no feature of the program rests on it."""
    function = builtin.function
    return function.__module__ in _PLAIN_MODULES or function in (files.write, files.writes)


def builtin_by_name(procedure: Procedure, node: tree.Node) -> Builtin | None:
    """The plain built-in that a call such as `proc("find", 0)` is sure to give."""
    match node:
        case tree.Call(arguments=[tree.Literal(value=str(name)), tree.Literal(value=int(0))]):
            callee = procedure.constant(node.callee)
            if isinstance(callee, Builtin) and callee.name == "proc":
                found = catalogue().get((name, procedure.dialect))
                return found if found and is_plain(found) else None
    return None


def _is_own_variable(binding: Binding, builtin: Builtin) -> bool:
    """`variable(s) := x` might assign to `variable` itself, and a dynamic call of it is slow."""
    return builtin.name == "variable" and type(binding) is GlobalName and binding.initial is builtin


def find_likely_callees(program: Program) -> dict[Binding, list[Builtin]]:
    held: dict[Binding, dict[Builtin, None]] = defaultdict(dict)
    for symbol in program.globals:
        if symbol.assigned and isinstance(symbol.initial, Builtin):
            held[symbol][symbol.initial] = None
    for procedure, node in program.every(tree.Assignment):
        target = node.target.operand if isinstance(node.target, tree.Unary) else node.target
        sources = [node.source] if target in procedure.bindings else []
        for source in sources:
            if not isinstance(source, tree.Subscript | tree.Section):
                sources += passed_through(source, procedure.exits)
            named = procedure.bindings.get(source)
            value = (
                named.initial if type(named) is GlobalName else builtin_by_name(procedure, source)
            )
            if isinstance(value, Builtin):
                held[procedure.bindings[target]][value] = None
    return {
        variable: [each for each in builtins if is_plain(each) or _is_own_variable(variable, each)]
        for variable, builtins in held.items()
        if len(builtins) <= _MOST_GUESSES
    }
