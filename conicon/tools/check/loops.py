"""Loops that make no progress, because resuming a result undoes the read that made it."""

from collections.abc import Iterator

from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON
from conicon.tools.check.flow import Flow
from conicon.tools.check.reads import Streams
from conicon.tools.check.severity import Trap

_STEPS = ("advance", "cadvance", "read", "skippast", "expect", "unpack", "tab", "move")


def undone_reads(flow: Flow, streams: Streams) -> Iterator[Trap]:
    for node in flow.own_nodes:
        if isinstance(node, tree.Loop) and node.word == "suspend" and node.control:
            if _is_stuck(flow, streams, node, node.control):
                message = "resuming this suspend undoes its {}, so the loop reads the same again"
                yield _trap(flow, node, message, "suspend (e) \\ 1")
        elif isinstance(node, tree.RepeatedAlternation) and _is_plain_read(flow, node.operand):
            if flow.driver(node) in ("every", "suspend") and streams.reads(node.operand).undoable:
                message = "each turn of this `|` undoes the last {}, and reads the same again"
                yield _trap(flow, node, message, "|(e \\ 1)")


def _trap(flow: Flow, node: tree.Node, message: str, mend: str) -> Trap:
    step = "tab or move" if flow.owner[node].dialect == ICON else "advance"
    return Trap(message.format(step), node.position, f"a limit keeps what was read: {mend}")


def _is_plain_read(flow: Flow, node: tree.Node) -> bool:
    """Whether it is made of nothing that could differ from one turn to the next."""
    return all(
        isinstance(part, tree.Name | tree.Literal | tree.Keyword | tree.Subscript)
        or flow.builtin(part) in ("advance", "tab", "move", "many", "upto", "find", "match", "any")
        for part in tree.walk(node)
    )


def _is_stuck(flow: Flow, streams: Streams, suspend: tree.Loop, result: tree.Node) -> bool:
    later = [suspend.body] if suspend.body else []
    scans = []
    for loop, part in flow.ancestors(suspend):
        if isinstance(loop, tree.Loop) and part is loop.body:
            break
        if isinstance(loop, tree.Sequence):
            later += loop.items[loop.items.index(part) + 1 :]
        elif isinstance(loop, tree.Scan) and part is loop.body:
            scans.append(loop.subject)
    else:
        return False
    leaves = any(isinstance(each, tree.Break | tree.Return | tree.Fail) for each in later)
    if leaves or not _only_repeats(loop):
        return False
    reads = streams.reads(result)
    for subject in scans:
        reads = streams.in_scan(subject, reads)
    if not reads.undoable or reads.kept & reads.undoable:
        return False
    steps_on = any(_steps_on(flow, x) for statement in later for x in tree.walk(statement))
    return not steps_on and not _varies(flow, streams, loop, [result, *scans])


def _only_repeats(loop: tree.Loop) -> bool:
    """An `every` usually offers alternatives, each of which should start from the same place."""
    if loop.word == "every":
        return isinstance(loop.control, tree.To)
    # Recovery from a syntax error makes up loops that the text does not have.
    is_written = loop.position.text.startswith(loop.word, loop.position.column)
    return is_written and loop.word != "suspend"


def _steps_on(flow: Flow, node: tree.Node) -> bool:
    """Whether it moves on by itself, which `=s` does only if s happens to come next."""
    if isinstance(node, tree.Assignment | tree.Augmented):
        return isinstance(node.target, tree.Keyword)
    is_match = isinstance(node, tree.Call) and getattr(node.callee, "implied", False)
    return flow.builtin(node) in _STEPS and not is_match


def _varies(flow: Flow, streams: Streams, loop: tree.Loop, parts: list[tree.Node]) -> bool:
    """Whether the loop changes the stream, or what is sought other than by looking at input."""
    used = {flow.holder(node) for part in parts for node in tree.walk(part)} - {None}
    inside = {node for part in parts for node in tree.walk(part)}
    if any(flow.builtin(node) in ("get", "pop", "pull") for node in inside):
        return True
    for node in tree.walk(loop):
        if not isinstance(node, tree.Assignment | tree.Augmented) or node in inside:
            continue
        if isinstance(node.target, tree.Keyword) and node.target.name in ("subject", "pos"):
            return True
        holder = flow.holder(node.target)
        if holder in used:
            looks = streams.reads(node.source).waits or flow.builtin(node.source) in (
                "many",
                "upto",
            )
            if not looks or holder in streams.reads(loop).waits:
                return True
    return False
