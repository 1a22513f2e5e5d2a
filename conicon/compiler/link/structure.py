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
    # What leaves the body of each `within`. A `return` comes with the `fail` that it may turn into.
    escapes: dict[tree.Node, list[tree.Node]] = field(default_factory=lambda: defaultdict(list))


# The loops around an expression, innermost first, as nested pairs.
_Loops = tuple[tree.Loop, "_Loops"] | None
# The bodies of the `within`s around an expression, each with the loops around that.
_Deadlines = tuple[tuple[tree.Node, _Loops], ...]


def find_exits(procedure: tree.Procedure, report: Report) -> Exits:
    exits = Exits()
    pending: list[tuple[tree.Node, _Loops, _Deadlines, str]]
    pending = [(node, None, (), "") for node in procedure.code()[::-1]]
    while pending:
        node, loops, deadlines, process = pending.pop()
        if deadlines:
            deadlines = _note_escape(node, loops, deadlines, exits, report)
        match node:
            case tree.Create():
                loops, deadlines, process = None, (), "a create"
            case tree.Race():
                loops, deadlines, process = None, (), "an arm of `!`"
            case tree.Within():
                pending.append((node.limit, loops, deadlines, process))
                pending.append((node.body, loops, (*deadlines, (node.body, loops)), process))
                continue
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
        for child in reversed(node.children()):
            if type(child) not in tree.LEAVES:
                pending.append((child, loops, deadlines, process))
    return exits


def _note_escape(
    node: tree.Node, loops: _Loops, deadlines: _Deadlines, exits: Exits, report: Report
) -> _Deadlines:
    """Gives the deadlines that the node's children are under."""
    match node:
        case tree.Break() | tree.Next():
            for body, outer_loops in deadlines:
                if outer_loops is loops:
                    exits.escapes[body].append(node)
            return tuple(each for each in deadlines if each[1] is not loops)
        case tree.Return() | tree.Fail():
            for body, _ in deadlines:
                escapes = exits.escapes[body]
                if not any(isinstance(each, tree.Fail) for each in escapes):
                    escapes.append(tree.Fail(node.position))
                if isinstance(node, tree.Return):
                    escapes.append(node)
        case tree.Loop(word="suspend"):
            hint = "put the deadline on what is suspended: suspend e within ms"
            report(CompileError("suspend cannot leave a `within`", node.position, hint))
    return deadlines


def _misplaced(node: tree.Node, word: str, process: str) -> CompileError:
    problem = f"cannot leave {process}" if process else "is not inside a loop"
    return CompileError(f"{word} {problem}", node.position)


def passed_through(node: tree.Node, exits: Exits) -> list[tree.Node]:
    """The parts whose variables, or substrings of them, can be results of `node`."""
    match node:
        case tree.Call() | tree.Binary():  # the commonest come first
            return []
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
