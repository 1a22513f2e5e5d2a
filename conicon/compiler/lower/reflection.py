"""`variable(s)`, as a choice among the procedure's own variables and then the globals."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Operand
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.junction import Junction
from conicon.compiler.lower.places import Boxed, GlobalPlace, Place, Value
from conicon.compiler.lower.primaries import local_place
from conicon.stdlib import introspection


def variable(context: Context, name: Operand, demand: int) -> Place:
    procedure = context.procedure
    own: dict[str, Place] = {each: local_place(context, each) for each in procedure.locals}
    own |= {each: GlobalPlace(static) for each, static in procedure.statics.items()}
    if isinstance(name, Constant) and type(name.value) is str:
        symbol = context.program.scope.find(name.value, procedure.dialect)
        if name.value in own:
            return own[name.value]
        if symbol is not None and symbol in context.program.globals:
            return GlobalPlace(symbol)
        own.clear()
    text = context.op(introspection.variable_name, name)
    if not own:
        return _global(context, text, demand)
    numbers = tuple((each, number) for number, each in enumerate(own))
    table = context.module_builder.module.define(f"{procedure.key}:.names", "table", numbers)
    branches = [Block() for _ in range(len(own) + 1)]
    context.switch(context.op(primitives.case_index, text, table, Constant(len(own))), branches)
    junction = Junction(context, demand)
    for place, branch in zip(own.values(), branches, strict=False):
        context.block = branch
        junction.add(place)
    context.block = branches[-1]
    junction.add(_global(context, text, demand))
    return junction.finish()


def _global(context: Context, name: Operand, demand: int) -> Place:
    dialect = Constant(context.procedure.dialect)
    if context.wants_variable(context.node, demand):
        return Boxed(context.op(introspection.global_variable, name, dialect))
    return Value(context.op(introspection.global_value, name, dialect))
