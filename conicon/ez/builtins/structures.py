"""Types, conversions and tables."""

from conicon.ez.builtins.declare import builtin, constant
from conicon.ez.kernel import calls
from conicon.ez.values import convert
from conicon.ez.values.base import Value
from conicon.ez.values.procedures import LITERALS, Builtin, Procedure
from conicon.ez.values.tables import Table, sequence

constant("void", None)
LITERALS["root"] = None  # the system's root, once a workspace is open


@builtin
def type_(x: Value) -> str:
    return convert.type_name(x)


@builtin
def image(x: Value) -> str:
    return convert.image(x)


@builtin
def integer(x: Value) -> int | None:
    return convert.to_integer(x)


@builtin
def numeric(x: Value) -> int | float | None:
    return convert.to_number(x)


@builtin
def string(x: Value) -> str | None:
    return None if x is None else convert.string(x)


@builtin
def proc(x: Value) -> Value:
    try:
        return x if x is None or type(x) is Builtin else calls.as_procedure(x)
    except calls.Uncompilable:
        return None


@builtin
def table(x: Value) -> Table:
    if isinstance(x, Table):
        return x
    if isinstance(x, Procedure | Builtin):
        return calls.new_activation(x)
    return sequence([] if x is None else [x])


@builtin
def size(x: Value) -> int | None:
    if type(x) is str:
        return len(x)
    if type(x) is Table:
        return x.size()
    return None if x is None else len(convert.string(x))


@builtin
def remove(*arguments: Value) -> None:
    """The manual has pairs of a table and an index, and the later paper a table and its indices."""
    tables, keys = arguments[::2], arguments[1::2]
    if len(tables) != len(keys) or any(type(each) is not Table for each in tables):
        keys = arguments[1:]
        tables = arguments[:1] * len(keys)
    for owner, key in zip(tables, keys, strict=True):
        if type(owner) is Table:
            owner.remove(key)
