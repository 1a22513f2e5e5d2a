"""Whether a program, read as Conicon, leaves a line of its output unfinished.

A `write` is taken to end its line if a newline can possibly reach its last argument. One that
does not is harmless if such a `write` may come after it. Every doubt thus counts for the program.
"""

from conicon.compiler.link.newline_flow import (
    Graph,
    builtin_name,
    ends_line,
    named_procedure,
    visible,
    with_newlines,
)
from conicon.compiler.link.symbols import Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON

_FINISHED = "something that a line end follows"


def unfinished_write(procedures: list[Procedure], own: list[Procedure]) -> tree.Node | None:
    """The first `write` in `own` whose line nothing ends. `procedures` is the whole program."""
    newlines = with_newlines(procedures)
    writes = {procedure: _writes(procedure, newlines) for procedure in procedures}
    calls = {procedure: _calls(procedure) for procedure in procedures}

    callers = Graph()
    for procedure in procedures:
        callers.join(calls[procedure].values(), procedure)
    enders = callers.reached_from(*(p for p in procedures if any(writes[p].values())))

    finished: set[tree.Node] = set()  # the nodes after which their own procedure may end a line
    callees = Graph()
    for procedure in procedures:
        ending = {node for node, ends in writes[procedure].items() if ends}
        ending |= {node for node, callee in calls[procedure].items() if callee in enders}
        finished |= _coming_before(ending, procedure)
        for node, callee in calls[procedure].items():
            callees.join([_FINISHED if node in finished else procedure], callee)
    finished_by_caller = callees.reached_from(_FINISHED)

    for procedure in own:
        for node, ends in writes[procedure].items():
            is_finished = ends or node in finished or procedure in finished_by_caller
            if not is_finished and not _precedes_stop(procedure, node):
                return node
    return None


def _calls(procedure: Procedure) -> dict[tree.Node, Procedure]:
    """A procedure that is only named counts as called there."""
    calls = _calls_by_callee(procedure)
    named = {name: named_procedure(procedure, name) for name in procedure.bindings}
    return {calls.get(name, name): callee for name, callee in named.items() if callee}


def _calls_by_callee(procedure: Procedure) -> dict[tree.Node, tree.Call]:
    return {node.callee: node for node in procedure.nodes if isinstance(node, tree.Call)}


def _writes(procedure: Procedure, newlines: set[tree.Node]) -> dict[tree.Node, bool]:
    """Each use of `write` that may show something, and whether it may end a line."""
    calls = _calls_by_callee(procedure)
    writes: dict[tree.Node, bool] = {}
    for name in procedure.bindings:
        function, call = builtin_name(procedure, name), calls.get(name)
        if function not in ("write", "writes"):
            continue
        if function == "write" and procedure.dialect == ICON:
            writes[call or name] = not _is_complaint(call)
        elif call is None:  # it is called in some other way, with arguments that are unknown here
            writes[name] = bool(newlines)
        elif (ends := _may_end_line(call.arguments, newlines)) is not None:
            writes[call] = ends
    return writes


def _may_end_line(arguments: list[tree.Node], newlines: set[tree.Node]) -> bool | None:
    """None if nothing shows."""
    pieces = list(arguments)
    while pieces:
        match pieces.pop():
            case tree.Binary(operator="||", left=left, right=right):
                pieces += [left, right]
            case tree.Literal(value=str(text)):
                if visible(text):
                    return ends_line(text)
            case tree.Literal(value=None):
                pass
            case last:
                return last in newlines
    return None


def _is_complaint(write: tree.Node | None) -> bool:
    first = write.arguments[0] if isinstance(write, tree.Call) and write.arguments else None
    return isinstance(first, tree.Keyword) and first.name == "errout"


def _precedes_stop(procedure: Procedure, write: tree.Node) -> bool:
    """`stop` ends the line on standard error."""
    stops = any(builtin_name(procedure, name) == "stop" for name in procedure.bindings)
    return stops and _is_complaint(write)


def _coming_before(ending: set[tree.Node], procedure: Procedure) -> set[tree.Node]:
    """The nodes that are evaluated before one of `ending`, or in a loop with one."""
    order = _evaluation_order(procedure)
    holding: set[tree.Node] = set()
    count = 0
    for index, node in enumerate(order):
        if node in ending or any(child in holding for child in node.children()):
            holding.add(node)
            if isinstance(node, tree.Create):
                return set(order)  # a process may write at any time
            if node in ending or isinstance(node, tree.Loop | tree.Race):
                count = index
    return set(order[:count])


def _evaluation_order(procedure: Procedure) -> list[tree.Node]:
    pending, reverse = procedure.syntax.code(), []
    while pending:
        reverse.append(node := pending.pop())
        pending += node.children()
    return reverse[::-1]
