"""Making the nodes of Python's tree."""

import ast
from typing import Any

from conicon.compiler.diagnostics import Position

# The keyword arguments that give a node its place in the source.
Location = dict[str, Any]

LOAD, STORE = ast.Load(), ast.Store()

# Names carry these marks until they have been compiled. Otherwise a local could hide a global, and
# a variable could not be called `None`.
LOCAL_MARK, GLOBAL_MARK = "<", ">"


def location_of(position: Position) -> Location:
    line = max(1, position.line)
    return {
        "lineno": line,
        "end_lineno": line,
        "col_offset": position.column,
        "end_col_offset": position.column + position.width,
    }


def load(name: str, at: Location) -> ast.Name:
    return ast.Name(name, LOAD, **at)


def assign(name: str, value: ast.expr, at: Location) -> ast.Assign:
    return ast.Assign([ast.Name(name, STORE, **at)], value, **at)


def assign_constant(name: str, value: int | None, at: Location) -> ast.Assign:
    return assign(name, ast.Constant(value, **at), at)
