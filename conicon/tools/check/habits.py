"""Spellings from Python and C that are legal here, and mean something else."""

from collections.abc import Iterator

from conicon.compiler.diagnostics import Position
from conicon.compiler.syntax import tree
from conicon.tools.check.flow import Flow
from conicon.tools.check.severity import Trap

_CHAINING = ("+", "-", "*", "/", "||")


def foreign_habits(flow: Flow) -> Iterator[Trap]:
    for node in flow.own_nodes:
        at = node.position
        before = at.text[at.column - 1 : at.column] if at.column else ""
        if _is_match(node) and at.text.startswith("=", at.column):
            if before == "!" and not _races_with_match(flow, node):
                hint = '"not equal" is ~= for numbers, ~== for strings and ~=== for any values'
                yield Trap('"!=" is two operators, "!" and "="', _with_previous(at), hint)
            elif before and before in "+-*/%^|" and (operator := _updates_variable(flow, node)):
                message = f'"{operator}=" is two operators, and assigns nothing'
                yield Trap(message, _with_previous(at), f"write {operator}:=")
        elif isinstance(node, tree.Unary) and node.operator == "/" and before == "/":
            hint = 'a comment begins with "#", and "/" divides integers to give an integer'
            yield Trap(
                '"//" is two operators, the second a test for &null', _with_previous(at), hint
            )
        elif isinstance(node, tree.Unary) and _opens_comment(at):
            message = '"/*" is two operators, and begins no comment'
            yield Trap(message, at._replace(width=2), 'a comment begins with "#"')
        elif isinstance(node, tree.Binary) and node.operator == "**" and _is_number(node.right):
            message = '"**" gives the members that two sets or csets share'
            yield Trap(message, at, 'a power is written with "^"')
        elif isinstance(node, tree.Binary) and node.operator == "=" and _is_idle(flow, node):
            yield Trap('"=" compares, and nothing uses the outcome', at, "to assign, write :=")
        elif isinstance(node, tree.Loop) and (brace := _block_without_do(node)):
            message = f'without "do", this block is an argument in the {node.word}\'s condition'
            yield Trap(message, brace, f"write {node.word} e do {{ ... }}")


def _with_previous(position: Position) -> Position:
    return position._replace(column=position.column - 1, width=position.width + 1)


def _opens_comment(position: Position) -> bool:
    return position.text.startswith("/*", position.column)


def _is_number(node: tree.Node) -> bool:
    return isinstance(node, tree.Literal) and isinstance(node.value, int | float)


def _is_match(node: tree.Node) -> bool:
    """`=s`, which in Conicon has become a call."""
    match node:
        case tree.Unary(operator="=") | tree.Call(callee=tree.Name(name="advance", implied=True)):
            return True
    return False


def _races_with_match(flow: Flow, node: tree.Node) -> bool:
    """`="yes" !="no"` is a race, however it is spaced."""
    race = flow.parent.get(node)
    return isinstance(race, tree.Race) and all(map(_is_match, race.items))


def _updates_variable(flow: Flow, node: tree.Node) -> str:
    """The operator between a variable and a match in a statement such as `n += 1`, if any."""
    for parent, part in flow.ancestors(node):
        if isinstance(parent, tree.Binary) and part is parent.right:
            is_variable = isinstance(parent.left, tree.Name | tree.Field | tree.Subscript)
            return parent.operator if is_variable and _is_statement(flow, parent) else ""
    return ""


def _is_idle(flow: Flow, node: tree.Binary) -> bool:
    is_variable = isinstance(node.left, tree.Name | tree.Field | tree.Subscript)
    # A comparison can drive a generator to the result that is wanted.
    acts = any(isinstance(each, tree.Assignment | tree.Augmented) for each in tree.walk(node))
    return is_variable and not acts and _is_statement(flow, node)


def _is_statement(flow: Flow, node: tree.Node) -> bool:
    """Whether nothing uses the result of a node, or of the arithmetic that it begins."""
    for parent, part in flow.ancestors(node):
        match parent:
            case tree.Sequence() if part is not parent.items[-1]:
                return True
            case tree.Loop():
                return part is parent.body
            case tree.If() if part is not parent.condition:
                pass
            case tree.Binary() if part is parent.left and parent.operator in _CHAINING:
                pass
            case tree.Sequence():
                pass
            case _:
                return False
    return True


def _block_without_do(loop: tree.Loop) -> Position | None:
    """In `while (i < n) { e }` the braces call what is in the brackets, as in `p{e}`."""
    match loop:
        case tree.Loop(word="while" | "until" | "every", body=None, control=tree.Call() as call):
            at = call.position
            is_block = at.text.startswith("{", at.column)
            return at if is_block and at.text[: at.column].rstrip().endswith(")") else None
    return None
