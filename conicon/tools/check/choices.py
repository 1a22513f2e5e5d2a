"""Alternations whose first choice waits, so that the others get no turn."""

from collections.abc import Iterator
from itertools import pairwise

from conicon.compiler.syntax import tree
from conicon.runtime.declare import CONICON
from conicon.tools.check.flow import Flow, result_parts
from conicon.tools.check.reads import Streams
from conicon.tools.check.severity import Trap

_LIST = "give the choices as one list: {}([a, b], s)"
_CSET = "seek them together, as one cset: {}(c1 ++ c2, s)"
# The built-ins that search to the end of the input, with the way to seek several things at once.
_SEARCHES = {
    "skippast": _LIST,
    "expect": _LIST,
    "skipto": _CSET,
    "upto": _CSET,
    "find": 'seek them together: {}(regex("a|b"), s), or skippast([a, b], s)',
}
_DISCARDING = ("skippast", "expect", "skipto")
_READS = ("read", "advance", "probe", *_SEARCHES)
_RACE = "`e1 ! e2` waits for both at once"


def blocked_choices(flow: Flow, streams: Streams) -> Iterator[Trap]:
    for node in flow.own_nodes:
        traps: list[Trap] = []
        if isinstance(node, tree.Call) and flow.builtin(node) in _READS:
            traps += _choice_of_arguments(flow, streams, node)
        elif isinstance(node, tree.Alternation):
            traps += _choice_of_calls(flow, streams, node)
        # Under `every`, the choices are steps to be taken in turn.
        if traps and flow.owner[node].dialect == CONICON and flow.driver(node) != "every":
            yield from traps


def _choice_of_arguments(flow: Flow, streams: Streams, call: tree.Call) -> Iterator[Trap]:
    name, stream = flow.builtin(call), flow.argument(call, "s")
    if name in _SEARCHES and call.arguments:
        choice = _choice_in(flow, call.arguments[0])
        if choice and _holds_up_search(flow, streams, call):
            yield _trap(name, choice, _SEARCHES[name].format(name))
    if isinstance(stream, tree.Alternation) and _reads_live(streams, [stream.items[0]]):
        if not flow.can_fail(stream.items[0]):  # `read(\f | g)` picks one stream
            yield _trap(name, stream, _RACE)


def _choice_in(flow: Flow, argument: tree.Node) -> tree.Node | None:
    """What makes an argument generate several things. `\\x | y` only supplies a default."""
    pending = [argument]
    for node in pending:
        match node:
            case tree.Alternation() if sum(not flow.can_fail(x) for x in node.items) > 1:
                return node
            case tree.Unary(operator="!") if not flow.is_string(node.operand):
                return node
            case tree.Binary(operator="||"):
                pending += node.children()
            case tree.Call() if flow.builtin(node) == "regex":
                pending += node.arguments
            case tree.Assignment() | tree.Conjunction():
                pending += result_parts(node)
    return None


def _choice_of_calls(flow: Flow, streams: Streams, node: tree.Alternation) -> Iterator[Trap]:
    calls = [call for item in node.items if (call := _first_read(flow, item))]
    for first, second in pairwise(calls):
        name = flow.builtin(first)
        keys = {streams.key(flow.argument(call, "s")) for call in (first, second)}
        if flow.argument(first, "ms") or None in keys:
            continue
        if len(keys) > 1 and _reads_live(streams, streams.operands(first)):
            yield _trap(name, node, _RACE)
        elif len(keys) == 1 and name in _SEARCHES and flow.builtin(second) in _SEARCHES:
            if _holds_up_search(flow, streams, first):
                yield _trap(name, node, _SEARCHES[name].format(name))


def _first_read(flow: Flow, node: tree.Node) -> tree.Call | None:
    """The read that an alternative begins with: the `find` of `x := advance(find(t)) & e`."""
    found = None
    while True:
        match node:
            case tree.Conjunction():
                node = node.items[0]
            case tree.Assignment():
                node = node.source
            case tree.Call() if flow.builtin(node) in _READS:
                found = node
                if not node.arguments:
                    return found
                node = node.arguments[0]
            case tree.Binary(operator="+" | "-") if found:
                node = node.left
            case _:
                return found


def _holds_up_search(flow: Flow, streams: Streams, call: tree.Call) -> bool:
    """A search that discards leaves nothing for the next, even in a file."""
    if flow.builtin(call) in _DISCARDING:
        stream = flow.argument(call, "s")
        return stream is None or not flow.is_string(stream)
    has_end = flow.argument(call, "j") is not None
    return not has_end and _reads_live(streams, streams.operands(call))


def _reads_live(streams: Streams, operands: list[tree.Node]) -> bool:
    return any(map(streams.is_live, operands))


def _trap(name: str, choice: tree.Node, hint: str) -> Trap:
    message = f"{name} waits for the first of these choices, and the others get no turn meanwhile"
    return Trap(message, choice.position, hint)
