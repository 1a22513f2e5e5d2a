"""How control leaves a procedure's expressions: checks, and what each loop's `break`s give."""

from collections import defaultdict
from dataclasses import dataclass, field

from conicon.compiler.diagnostics import CompileError, Report
from conicon.compiler.syntax import tree


@dataclass
class Exits:
    breaks: dict[tree.Loop, list[tree.Node]] = field(default_factory=lambda: defaultdict(list))
    results: list[tree.Node] = field(default_factory=list)  # returned or suspended
    suspends: bool = False


# The loops around an expression, innermost first, as nested pairs.
_Loops = tuple[tree.Loop, "_Loops"] | None


def find_exits(procedure: tree.Procedure, report: Report) -> Exits:
    exits = Exits()
    pending: list[tuple[tree.Node, _Loops, str]] = [(n, None, "") for n in procedure.code()[::-1]]
    while pending:
        node, loops, process = pending.pop()
        match node:
            case tree.Create():
                loops, process = None, "a create"
            case tree.Race():
                loops, process = None, "an arm of `!`"
            case tree.Break() | tree.Next():
                if loops is None:
                    report(_misplaced(node, type(node).__name__.lower(), process))
                elif isinstance(node, tree.Break):
                    exits.breaks[loops[0]].append(node.value)
                    loops = loops[1]
            case tree.Return() | tree.Fail() if process:
                report(_misplaced(node, type(node).__name__.lower(), process))
            case tree.Return():
                exits.results.append(node.value)
            case tree.Loop():
                if node.word == "suspend" and node.control is not None:
                    if process:
                        report(_misplaced(node, "suspend", process))
                    exits.suspends = True
                    exits.results.append(node.control)
                loops = node, loops
        pending += [(child, loops, process) for child in node.children()][::-1]
    return exits


def _misplaced(node: tree.Node, word: str, process: str) -> CompileError:
    problem = f"cannot leave {process}" if process else "is not inside a loop"
    return CompileError(f"{word} {problem}", node.position)


def passed_through(node: tree.Node, exits: Exits) -> list[tree.Node]:
    """The parts whose variables, or substrings of them, can be results of `node`."""
    match node:
        case tree.Conjunction() | tree.Sequence():
            return [node.items[-1]]
        case tree.Alternation():
            return [*node.items]
        case tree.Assignment() | tree.Augmented():
            return [node.target]
        case tree.Subscript() | tree.Section():
            return [node.base]
        case (
            tree.Unary(operator="/" | "\\" | "!" | "?") | tree.RepeatedAlternation() | tree.Limit()
        ):
            return [node.operand]
        case tree.Scan():
            return [node.body]
        case tree.If():
            return [node.then, node.otherwise] if node.otherwise else [node.then]
        case tree.Case():
            return [clause.body for clause in node.clauses]
        case tree.Loop():
            return exits.breaks.get(node, [])
    return []


def assigned_names(node: tree.Node, exits: Exits) -> list[tree.Node]:
    """The names and calls to which `node` may give a value, whatever they held before.

    `x +:= 1` and `x[i] := 1` do not count: they need a value in x already.
    """
    match node:
        case tree.Assignment(operator=":=:" | "<->"):
            return whole_variables([node.target, node.source], exits)
        case tree.Assignment() | tree.Augmented(operator="&" | "@"):
            return whole_variables([node.target], exits)
    return []


def whole_variables(nodes: list[tree.Node], exits: Exits) -> list[tree.Node]:
    """The names and calls whose very variables can be results of the nodes."""
    pending = [*nodes]
    for node in pending:
        is_part = isinstance(node, tree.Unary) and node.operator in "!?"
        if not (is_part or isinstance(node, tree.Subscript | tree.Section)):
            pending += passed_through(node, exits)
    return [n for n in pending if isinstance(n, tree.Name | tree.Call | tree.Apply | tree.Activate)]
