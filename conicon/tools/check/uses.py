"""How a program tests the outcome of an expression."""

from collections.abc import Iterator
from enum import Enum, auto

from conicon.compiler.syntax import tree
from conicon.tools.check.flow import COMPARISONS, Flow, is_null, result_parts


class Use(Enum):
    SUCCESS = auto()  # only whether it succeeds is tested
    RESUMING = auto()  # its value is tested, and it is resumed if the test fails
    VALUE = auto()  # its first value is tested for &null, at once or in a variable
    STORED = auto()  # its value is assigned to a variable


def uses(flow: Flow, node: tree.Node) -> set[Use]:
    """Follows a result outwards, and from a `return` or `suspend` into each caller."""
    found: set[Use] = set()
    pending = [(node, True)]  # each with whether the node can still be resumed from there
    seen = {*pending}
    for part, resumable in pending:
        parent = flow.parent.get(part)
        if parent is None:
            continue
        found.update(_direct_uses(flow, parent, part, resumable))
        onward: list[tuple[tree.Node, bool]] = []
        if isinstance(parent, tree.Return) or _is_control(parent, part, "suspend"):
            resumable &= not isinstance(parent, tree.Return)
            onward = [(call, resumable) for call in flow.calls[flow.owner[part]]]
        elif part in result_parts(parent) and not _tests_value(parent):
            onward = [(parent, resumable and not isinstance(parent, tree.Limit | tree.Within))]
        pending += [each for each in onward if each not in seen]
        seen.update(onward)
    return found


def _direct_uses(flow: Flow, parent: tree.Node, part: tree.Node, resumable: bool) -> Iterator[Use]:
    match parent:
        case _ if _tests_value(parent) and resumable:
            yield Use.RESUMING
        case _ if _tests_null(parent, part):
            yield Use.VALUE
        case tree.Assignment() if part is parent.source:
            yield Use.STORED
            if is_tested_for_null(flow, parent.target):
                yield Use.VALUE
        case tree.Alternation() | tree.Conjunction() if part is not parent.items[-1]:
            yield Use.SUCCESS
        case tree.If() if part is parent.condition:
            yield Use.SUCCESS
        case _ if isinstance(parent, tree.Not) or _is_control(parent, part, "while", "until"):
            yield Use.SUCCESS


def is_tested_for_null(flow: Flow, variable: tree.Node) -> bool:
    binding = flow.binding(variable)
    mentions = flow.mentions[binding] if binding else []
    return any(_tests_null(flow.parent[each], each) for each in mentions if each in flow.parent)


def _is_control(node: tree.Node, part: tree.Node, *words: str) -> bool:
    return isinstance(node, tree.Loop) and node.word in words and part is node.control


def _tests_value(node: tree.Node) -> bool:
    if isinstance(node, tree.Unary):
        return node.operator in "/\\"
    return isinstance(node, tree.Binary) and node.operator in COMPARISONS


def _tests_null(node: tree.Node, part: tree.Node) -> bool:
    match node:
        case tree.Unary(operator="/" | "\\"):
            return True
        case tree.Binary(operator="===" | "~==="):
            return is_null(node.left) or is_null(node.right)
        case tree.Case() if part is node.subject:
            return any(clause.label and is_null(clause.label) for clause in node.clauses)
    return False
