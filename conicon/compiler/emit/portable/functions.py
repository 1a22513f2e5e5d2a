"""From steps to a code object, through Python's own compiler."""

import ast
import warnings
from types import CodeType

from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.emit.portable.blocks import BlockBuilder
from conicon.compiler.emit.portable.dispatch import join_blocks
from conicon.compiler.emit.portable.nesting import nest
from conicon.compiler.emit.portable.syntax import GLOBAL_MARK, LOCAL_MARK, location_of
from conicon.compiler.emit.routines import LinearCode


def compile_function(linear: LinearCode, namespace: Namespace) -> CodeType:
    routine = linear.routine
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)  # of `is` with a literal, for example
        module = compile(_tree(linear, namespace), "<conicon>", "exec", dont_inherit=True)
    code = next(each for each in module.co_consts if isinstance(each, CodeType))
    return code.replace(
        co_name=routine.title,
        co_qualname=routine.key,
        co_filename=routine.position.file,
        co_varnames=tuple(name.removeprefix(LOCAL_MARK) for name in code.co_varnames),
        co_names=tuple(name.removeprefix(GLOBAL_MARK) for name in code.co_names),
    )


def _tree(linear: LinearCode, namespace: Namespace) -> ast.Module:
    """A module with one function. It begins as parsed text, which has every field that is due."""
    routine, builder = linear.routine, BlockBuilder(linear, namespace)
    at = location_of(routine.position)
    module = ast.parse("def routine(): pass")
    function = module.body[0]
    assert isinstance(function, ast.FunctionDef)
    vars(function).update(at)
    function.args.args = [ast.arg(LOCAL_MARK + each.name, **at) for each in routine.parameters]
    function.body = [*join_blocks(nest(builder.run()), at)]
    if builder.assigned_globals:
        function.body.insert(0, ast.Global([*builder.assigned_globals], **at))
    if routine.generates:  # even if no `yield` can be reached
        function.body.append(ast.Expr(ast.Yield(None, **at), **at))
    return module
