"""Which expressions may give text that ends a line, or a structure with some. It errs to yes."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable

from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON, Builtin

_LINE_ENDS = ("\n", "\r")
_CODES = (10, 11, 13)  # a newline is char(10) and &ascii[11], and a return is char(13)
_TERMINAL_CONTROL = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\x07")

# Points of the flow graph, besides expressions, variables and the results of procedures.
_SUBJECT, _UNKNOWN_CALL = "&subject", "the arguments of an unknown call"

# What these give has no newline, whatever their arguments have.
_WITHOUT_NEWLINES = frozenset(
    "any bal find image integer many match numeric open ord read real type upto write".split()
)
_RAW_READERS = ("getch", "getche", "reads")
_STORERS = ("put", "push", "insert")
_ARITHMETIC = ("+", "-", "*", "/", "%", "^")


def visible(text: str) -> str:
    return _TERMINAL_CONTROL.sub("", text)


def ends_line(text: str) -> bool:
    return visible(text).rstrip(" \t").endswith(_LINE_ENDS)


def builtin_name(procedure: Procedure, node: tree.Node) -> str:
    """The built-in function that a node names, if it does."""
    initial = getattr(procedure.bindings.get(node), "initial", None)
    return initial.name if isinstance(initial, Builtin) else ""


def named_procedure(procedure: Procedure, node: tree.Node) -> Procedure | None:
    binding = procedure.bindings.get(node)
    initial = binding.initial if isinstance(binding, GlobalName) else None
    return initial if isinstance(initial, Procedure) else None


class Graph:
    def __init__(self) -> None:
        self._successors: defaultdict[Hashable, list[Hashable]] = defaultdict(list)

    def join(self, origins: Iterable[Hashable], *targets: Hashable) -> None:
        for origin in origins:
            self._successors[origin] += targets

    def reached_from(self, *starts: Hashable) -> set[Hashable]:
        reached, pending = set(starts), list(starts)
        for each in pending:
            fresh = set(self._successors[each]) - reached
            reached |= fresh
            pending += fresh
        return reached


def with_newlines(procedures: list[Procedure]) -> set[tree.Node]:
    flow = Graph()
    for procedure in procedures:
        callees = {node.callee for node in procedure.nodes if isinstance(node, tree.Call)}
        for node in procedure.nodes:
            _add_flow(flow, procedure, node)
            if node not in callees and (as_value := named_procedure(procedure, node)):
                flow.join([_UNKNOWN_CALL], *_parameters(as_value))
    nodes = [(procedure, node) for procedure in procedures for node in procedure.nodes]
    codes = flow.reached_from(*(n for p, n in nodes if p.dialect != ICON and _is_code(n)))
    newlines = flow.reached_from(*(n for p, n in nodes if _makes_newline(p, n, codes)))
    return {each for each in newlines if isinstance(each, tree.Node)}


def _add_flow(flow: Graph, procedure: Procedure, node: tree.Node) -> None:
    """Join to `node` what its value is made of, and join it to wherever it is stored."""
    match node:
        case tree.Keyword(name="subject"):
            flow.join([_SUBJECT], node)
        case tree.Name():
            flow.join([procedure.bindings[node], named_procedure(procedure, node)], node)
        case tree.Assignment() | tree.Augmented():
            flow.join([node.source, node.target], node)
            flow.join([node], *_variables(procedure, node.target))
            if node.operator in (":=:", "<->"):
                flow.join([node], *_variables(procedure, node.source))
        case tree.Binary(operator=operator) if operator in _ARITHMETIC:
            pass
        case tree.Unary(operator="*" | "-" | "+") | tree.To() | tree.Not():
            pass
        case tree.Scan():
            flow.join([node.subject], _SUBJECT, node)
            flow.join([node.body], node)
        case tree.Return(value=result) | tree.Loop(word="suspend", control=result):
            flow.join([result], procedure)
        case tree.Call():
            _add_call_flow(flow, procedure, node)
        case _:
            flow.join(node.children(), node)


def _add_call_flow(flow: Graph, procedure: Procedure, call: tree.Call) -> None:
    function, callee = builtin_name(procedure, call.callee), named_procedure(procedure, call.callee)
    if callee is not None:
        flow.join([callee], call)
        parameters = _parameters(callee)
        for index, argument in enumerate(call.arguments if parameters else ()):
            parameter = parameters[min(index, len(parameters) - 1)]
            flow.join([argument], parameter)
            if isinstance(argument, tree.Name):  # it may be a structure that the callee fills
                flow.join([parameter], procedure.bindings[argument])
    elif function not in _WITHOUT_NEWLINES:
        flow.join(call.children(), call)
        if not function:
            flow.join(call.arguments, _UNKNOWN_CALL)
        elif function in _STORERS and call.arguments:
            flow.join(call.arguments[1:], *_variables(procedure, call.arguments[0]))
        elif function in ("tab", "move"):
            flow.join([_SUBJECT], call)


def _parameters(procedure: Procedure) -> list[Hashable]:
    return [procedure.locals[name.name] for name in procedure.syntax.parameters]


def _variables(procedure: Procedure, target: tree.Node) -> list[Hashable]:
    """The variables that hold what is stored in `target`, or hold a structure that does."""
    while isinstance(target, tree.Subscript | tree.Section | tree.Field):
        target = target.base
    return [procedure.bindings[node] for node in tree.walk(target) if isinstance(node, tree.Name)]


def _makes_newline(procedure: Procedure, node: tree.Node, codes: set[Hashable]) -> bool:
    """`codes` has the expressions that may give the number of a newline."""
    function = builtin_name(procedure, node.callee) if isinstance(node, tree.Call) else ""
    if function in _RAW_READERS:
        return True
    if procedure.dialect == ICON:
        # Libraries have many newlines that end nothing, so only one that is appended counts.
        match node:
            case (
                tree.Binary(operator="||", right=last) | tree.Augmented(operator="||", source=last)
            ):
                return isinstance(last, tree.Literal) and ends_line(str(last.value))
        return False
    match node:
        case tree.Literal(value=value):
            return ends_line(value if isinstance(value, str) else getattr(value, "chars", ""))
        case tree.Subscript(base=base, index=index) | tree.Section(base=base, first=index):
            return index in codes and any(map(_is_all_characters, tree.walk(base)))
        case tree.Call(arguments=[_, _, tree.Literal(value=str(text))]) if function == "map":
            return any(map(ends_line, text))
        case tree.Call(arguments=[code]) if function == "char":
            is_constant = not any(isinstance(each, tree.Name) for each in tree.walk(code))
            return code in codes or (is_constant and isinstance(code, tree.Binary))
    return False


def _is_code(node: tree.Node) -> bool:
    return isinstance(node, tree.Literal) and node.value in _CODES


def _is_all_characters(node: tree.Node) -> bool:
    return isinstance(node, tree.Keyword) and node.name in ("ascii", "cset")
