"""The tree as indented text, for `--emit tree`."""

from collections.abc import Iterable, Iterator

from conicon.compiler.syntax import tree
from conicon.runtime.values.image import image


def format_tree(declarations: Iterable[tree.Node]) -> str:
    return "".join(line + "\n" for node in declarations for line in _lines(node))


def _lines(root: tree.Node) -> Iterator[str]:
    pending = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        yield f"{'  ' * depth}{_label(node)}  @{node.position.line}:{node.position.column + 1}"
        pending += [(child, depth + 1) for child in node.children()][::-1]


def _label(node: tree.Node) -> str:
    if isinstance(node, tree.Literal):
        return f"Literal {image(node.value)}"
    words = [value for value in vars(node).values() if isinstance(value, str)]
    return " ".join([type(node).__name__, *words])
