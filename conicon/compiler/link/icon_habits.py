"""Signs that a program which both dialects accept was written for Icon.

Each is something that works in Icon and makes little sense in Conicon. They only ever cause a note.
"""

from collections.abc import Iterator
from typing import NamedTuple

from conicon.compiler.diagnostics import Position
from conicon.compiler.link.line_ends import unfinished_write
from conicon.compiler.link.newline_flow import Graph, builtin_name, named_procedure
from conicon.compiler.link.program import Program
from conicon.compiler.link.scopes import Globals
from conicon.compiler.link.symbols import GlobalName, LocalName, Procedure
from conicon.compiler.link.units import Unit
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON
from conicon.stdlib import catalogue

_NO_NEWLINE = "write adds no newline"
_RACE = "e1 ! e2 is a race and not a call"
_PROCESS = "create starts a process at once"
_STREAM = "? scans a stream and not a string"
_COUNT = "write gives a count and not its last argument"
_TYPE = 'the type of a file is "stream"'

_MOST_HABITS = 3  # for one line
_OF_STRINGS = ("||", "==", "~==", "<<", "<<=", ">>", ">>=")
_INPUT_AND_OUTPUT = ("read", "reads", "write", "writes", "stop", "exit")


class Habit(NamedTuple):
    in_conicon: str  # what happens instead
    position: Position


def icon_habits(units: list[Unit]) -> list[Habit]:
    """The first of each kind, in what `main` reaches of the files whose dialect is a guess."""
    guessed = {syntax for unit in units if unit.guessed for syntax in unit.procedures()}
    scope = Globals(units, report=lambda _fault: None)  # a later stage reports them
    procedures = Program(units, traced=False, scope=scope).procedures
    own = [procedure for procedure in procedures if procedure.syntax in guessed]
    if any(_is_plainly_conicon(p, node) for p in own for node in p.nodes):
        return []
    habits = [Habit(cause, n.position) for p in own for n in p.nodes if (cause := _cause(p, n))]
    habits += [habit for procedure in own for habit in _missing_functions(procedure)][:1]
    if write := unfinished_write(procedures, own):
        habits.insert(0, Habit(_NO_NEWLINE, write.position))
    if not any(builtin_name(p, name) == "write" for p in own for name in p.bindings):
        habits += _lazy_creations(procedures, own)
    first: dict[str, Habit] = {}
    for habit in habits:
        first.setdefault(habit.in_conicon, habit)
    return [*first.values()][:_MOST_HABITS]


def _is_plainly_conicon(procedure: Procedure, node: tree.Node) -> bool:
    """Whether it would be a run-time error in Icon."""
    match node:
        case tree.Race(items=items):
            return isinstance(items[-1], tree.Literal | tree.To)
        case tree.Call(arguments=[] | [tree.Literal(value=None), *_]):
            return builtin_name(procedure, node.callee) == "open"
    return False


def _missing_functions(procedure: Procedure) -> Iterator[Habit]:
    """Names of Icon's functions that are undeclared here, and never assigned."""
    syntax, bindings = procedure.syntax, procedure.bindings
    assigned = {bindings.get(n.target) for n in procedure.nodes if isinstance(n, tree.Assignment)}
    declared = {name.name for name in syntax.parameters + syntax.locals}
    for node, binding in bindings.items():
        if isinstance(binding, LocalName) and (binding.name, ICON) in catalogue():
            if binding not in assigned and binding.name not in declared:
                yield Habit(f"there is no function {binding.name}", node.position)


def _cause(procedure: Procedure, node: tree.Node) -> str:
    for operand in _string_operands(procedure, node):
        if isinstance(operand, tree.Keyword) and operand.name == "subject":
            return _STREAM
        if _calls(procedure, operand, "write"):
            return _COUNT
    match node:
        case tree.Call(arguments=[] | [tree.Literal(value="")]) if _calls(procedure, node, "write"):
            return _NO_NEWLINE
        case tree.Race(items=items) if _is_application(procedure, items[0], items[1]):
            return _RACE
        case tree.Literal(value="co-expression"):
            return _PROCESS
        case tree.Activate(target=tree.Keyword(name="main" | "current")):
            return _PROCESS
        case tree.Binary(left=one, right=other) if _tests_for_file(procedure, one, [other]):
            return _TYPE
        case tree.Binary(left=one, right=other) if _tests_for_file(procedure, other, [one]):
            return _TYPE
        case tree.Case(subject=subject, clauses=clauses):
            labels = [clause.label for clause in clauses if clause.label]
            return _TYPE if _tests_for_file(procedure, subject, labels) else ""
    return ""


def _calls(procedure: Procedure, node: tree.Node, function: str) -> bool:
    return isinstance(node, tree.Call) and builtin_name(procedure, node.callee) == function


def _string_operands(procedure: Procedure, node: tree.Node) -> list[tree.Node]:
    match node:
        case tree.Binary(operator=operator) if operator in _OF_STRINGS:
            return [node.left, node.right]
        case tree.Subscript(base=base) | tree.Section(base=base):
            return [base]
        case tree.Unary(operator="*", operand=operand):
            return [operand]
        case tree.Call(arguments=arguments) if _calls(procedure, node, "write"):
            return [each for each in arguments[1:] if isinstance(each, tree.Keyword)]
    return []


def _tests_for_file(procedure: Procedure, value: tree.Node, names: list[tree.Node]) -> bool:
    if not _calls(procedure, value, "type"):
        return False
    texts = {n.value for name in names for n in tree.walk(name) if isinstance(n, tree.Literal)}
    return "file" in texts and "stream" not in texts


def _is_application(procedure: Procedure, left: tree.Node, right: tree.Node) -> bool:
    """Whether `left ! right` has a procedure on the left, or arguments on the right."""
    if getattr(procedure.bindings.get(left), "initial", None) or _calls(procedure, left, "proc"):
        return True
    if isinstance(right, tree.ListDisplay):
        return not isinstance(left, tree.ListDisplay)
    # A race between two variables has nothing to wait for.
    parameters = {name.name for name in procedure.syntax.parameters}
    are_variables = all(isinstance(each, tree.Name | tree.Field) for each in (left, right))
    return are_variables and any(getattr(each, "name", "") in parameters for each in (left, right))


def _lazy_creations(procedures: list[Procedure], own: list[Procedure]) -> list[Habit]:
    """Each `create` with effects, in a program that uses `@`: Icon would delay them until then."""
    if not any(isinstance(node, tree.Activate) for p in own for node in p.nodes):
        return []
    callers = Graph()
    for procedure in procedures:
        callers.join((named_procedure(procedure, name) for name in procedure.bindings), procedure)
    with_effects = callers.reached_from(
        *(p for p in procedures if any(_has_effect(p, node) for node in p.nodes))
    )
    return [
        Habit(_PROCESS, node.position)
        for p in own
        for node in p.nodes
        if isinstance(node, tree.Create)
        if any(_has_effect(p, n) or named_procedure(p, n) in with_effects for n in tree.walk(node))
    ]


def _has_effect(procedure: Procedure, node: tree.Node) -> bool:
    if isinstance(node, tree.Assignment | tree.Augmented):
        return isinstance(procedure.bindings.get(node.target), GlobalName)
    return builtin_name(procedure, node) in _INPUT_AND_OUTPUT
