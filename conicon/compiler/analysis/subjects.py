"""Escape analysis of Conicon's &subject: which scans could not tell whether it is a stream.

Such a scan moves its own focus and searches from it, and nothing else that it runs can look at the
subject. `lower/snapshots.py` then scans a string without making a stream of it.
"""

from collections import defaultdict
from functools import lru_cache

from conicon.compiler.link.program import Program
from conicon.compiler.link.symbols import Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import BLOCKS, Builtin
from conicon.stdlib import files, stream_scanning, streams

MOVES = (stream_scanning.advance, stream_scanning.probe)
SEARCHES = (stream_scanning.any_in_stream, stream_scanning.many, stream_scanning.upto)
SEARCHES_FOR_PATTERNS = (stream_scanning.match, stream_scanning.find)

# Any other built-in that may wait is assumed to read &subject.
_WRITERS = (streams.write, files.write, files.writes, files.flush)

# These run code that is out of sight, or that is lowered as a routine of its own.
_OPAQUE = (tree.Activate, tree.Apply, tree.Create, tree.Race, tree.Within)


def keeps_subject_private(program: Program, procedure: Procedure, body: tree.Node) -> bool:
    """A body with another scan in it does not count, since a body may be lowered twice."""
    if program.traced or program.is_piece:
        return False
    advanced_to = set()
    for node in tree.walk(body):
        callee = procedure.constant(node.callee) if isinstance(node, tree.Call) else None
        if isinstance(node, tree.Call) and isinstance(callee, Builtin):
            if callee.function is stream_scanning.advance:
                advanced_to.update(node.arguments)
            if _has_steps(program, callee, node.arguments, node in advanced_to):
                continue
        if isinstance(callee, Procedure) and callee in _users_of_subject(program):
            return False
        if _may_use_subject(procedure, node):
            return False
    return True


def _has_steps(
    program: Program, builtin: Builtin, arguments: list[tree.Node], is_advanced_to: bool
) -> bool:
    if builtin.function is stream_scanning.bal:
        return is_advanced_to and len(arguments) <= 3
    if len(arguments) != 1:
        return False
    if builtin.function in SEARCHES_FOR_PATTERNS:  # a pattern needs a stream
        return isinstance(arguments[0], tree.Literal) or "regex" not in program.builtins
    return builtin.function in MOVES + SEARCHES


def _may_use_subject(procedure: Procedure, node: tree.Node) -> bool:
    """By itself, and not through its children or a procedure that it names."""
    match node:
        case tree.Keyword():
            return node.name == "subject"
        case tree.Scan() | tree.Augmented(operator="?" | "@"):
            return True
        case tree.Call(callee=tree.Literal(value=int())):
            return False
        case tree.Call():
            callee = procedure.constant(node.callee)
            if not isinstance(callee, Builtin):
                return callee is None
            waits = callee.effects & BLOCKS and callee.function not in _WRITERS
            return bool(waits) or callee.name in ("apply", "variable")
    return isinstance(node, _OPAQUE)


@lru_cache(maxsize=1)
def _users_of_subject(program: Program) -> set[Procedure]:
    """The procedures that may look at their caller's subject, or call one that does."""
    users: set[Procedure] = set()
    callers: dict[Procedure, list[Procedure]] = defaultdict(list)
    for procedure, node in program.nodes():
        if _may_use_subject(procedure, node):
            users.add(procedure)
        elif isinstance(node, tree.Call):
            if isinstance(callee := procedure.constant(node.callee), Procedure):
                callers[callee].append(procedure)
    pending = [*users]
    for procedure in pending:
        pending += {*callers[procedure]} - users
        users.update(callers[procedure])
    return users
