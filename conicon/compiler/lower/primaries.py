"""Literals, names, keywords and list displays."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Constant
from conicon.compiler.link.symbols import LocalName
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.places import (
    CellPlace,
    GlobalPlace,
    KeywordPlace,
    LocalPlace,
    Place,
    Value,
)
from conicon.compiler.lower.scanning import SCANNING_KEYWORDS
from conicon.compiler.syntax import tree
from conicon.runtime import declare
from conicon.runtime.values.convert import from_system
from conicon.stdlib.keywords import CONSTANTS


@lowers(tree.Literal)
def literal(context: Context, node: tree.Literal, demand: int) -> Place:
    return Value(Constant(node.value))


@lowers(tree.Name)
def name(context: Context, node: tree.Name, demand: int) -> Place:
    binding = context.procedure.bindings[node]
    if isinstance(binding, LocalName):
        return local_place(context, binding.name)
    return GlobalPlace(binding)


def local_place(context: Context, name: str) -> LocalPlace:
    return (CellPlace if name in context.cells else LocalPlace)(context.local(name))


@lowers(tree.Keyword)
def keyword(context: Context, node: tree.Keyword, demand: int) -> Place:
    match node.name:
        case "fail":
            context.jump(context.fail)
            return Value(NULL)
        case "line":
            return Value(Constant(node.position.line))
        case "file":
            return Value(Constant(from_system(node.position.file)))
        case constant if constant in CONSTANTS:
            return Value(Constant(CONSTANTS[constant]))
    dialect = context.procedure.dialect
    declared = declare.keywords[node.name, dialect]
    if declared.assign:
        return SCANNING_KEYWORDS.get((node.name, dialect), KeywordPlace)(declared, dialect)
    result = context.op(declared.function)
    return Value(context.iterate(result) if declared.generates else result)


@lowers(tree.ListDisplay)
def list_display(context: Context, node: tree.ListDisplay, demand: int) -> Place:
    return Value(context.op(primitives.make_list, *context.values(node.items)))
