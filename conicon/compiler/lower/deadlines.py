"""`e within ms`.

`e` becomes a function that shares the procedure's variables, as an arm of `!` does, and the runtime
calls it. A `break`, `next`, `return` or `fail` that leaves `e` is an *escape*: the function stores
the escape's number in a cell and returns, and the enclosing routine then does the rest.
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Local, Operand
from conicon.compiler.lower import results
from conicon.compiler.lower.concurrency import share_locals
from conicon.compiler.lower.context import ESCAPE_CELL, Context, lowers
from conicon.compiler.lower.places import Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.kernel import deadlines


@lowers(tree.Within)
def within(context: Context, node: tree.Within, demand: int) -> Place:
    milliseconds = context.snapshot(context.value(node.limit))
    names = share_locals(context, node.body, context.effects.writes[node.body])
    shared: list[Operand] = [*map(context.local, names)]
    escapes = context.procedure.exits.escapes.get(node.body)
    if escapes:
        names.append(ESCAPE_CELL)
        shared.append(context.op(primitives.make_cell, Constant(0), Constant(ESCAPE_CELL)))
    body = context.nested_routine(node.body, "within", names)
    failed = Block()
    with context.aside(failed, context.fail):
        context.let_woken_run()
    result = context.op(deadlines.run_within, milliseconds, body, *shared, fail=failed)
    if escapes:
        _finish_escapes(context, escapes, context.op(primitives.cell_value, shared[-1]), result)
    return Value(result)


def _finish_escapes(
    context: Context, escapes: list[tree.Node], number: Local, result: Local
) -> None:
    succeeded, blocks = Block(), [Block() for _ in escapes]
    context.switch(number, [succeeded, *blocks])
    for escape, block in zip(escapes, blocks, strict=True):
        with context.aside(block, succeeded):
            if isinstance(escape, tree.Return):
                results.return_place(context, escape, Value(result))
            elif isinstance(escape, tree.Fail):
                results.fail(context, escape, 0)
            else:
                context.evaluate(escape, 0)
    context.block = succeeded
