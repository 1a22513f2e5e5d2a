"""Calls: direct where the callee is known, and through its value otherwise."""

from functools import partial

from conicon.compiler.analysis.effects import USED
from conicon.compiler.analysis.likely_callees import builtin_by_name, is_plain
from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Block, Constant, Local, Operand
from conicon.compiler.link.suggestions import for_null_callee
from conicon.compiler.link.symbols import LocalName, Procedure
from conicon.compiler.lower import concurrency, reflection, scanning, snapshots, streams
from conicon.compiler.lower.builder import NULL
from conicon.compiler.lower.context import Context, lowers
from conicon.compiler.lower.junction import Junction
from conicon.compiler.lower.places import Boxed, Place, Value
from conicon.compiler.syntax import tree
from conicon.runtime.declare import BLOCKS, REFERS, STORES, Builtin
from conicon.runtime.operators import sequences
from conicon.runtime.values.convert import to_position
from conicon.runtime.values.records import SLOT_PREFIX
from conicon.stdlib import invocation


@lowers(tree.Call)
def call(context: Context, node: tree.Call, demand: int) -> Place:
    callee = context.procedure.constant(node.callee)
    if isinstance(callee, Procedure):
        return _call_procedure(context, callee, context.values(node.arguments), demand)
    if isinstance(callee, tree.Record):
        return _construct(context, callee, context.values(node.arguments))
    if isinstance(callee, Builtin):
        return _call_builtin(context, callee, node.arguments, demand)
    if isinstance(node.callee, tree.Literal) and type(node.callee.value) is int:
        return _select(context, to_position(node.callee.value, len(node.arguments)), node, demand)
    return _call_value(context, node, demand)


def _fitted(operands: list[Operand], count: int) -> list[Operand]:
    return operands[:count] + [NULL] * (count - len(operands))


def _call_procedure(
    context: Context, callee: Procedure, operands: list[Operand], demand: int
) -> Place:
    count = len(callee.syntax.parameters)
    if callee.syntax.variadic:
        rest = context.op(primitives.make_list, *operands[count - 1 :])
        operands = [*_fitted(operands, count - 1), rest]
    variables = context.wants_variable(context.node, demand)
    routine = context.module_builder.routine_for(callee, variables)
    result = context.call(routine, _fitted(operands, count))
    if routine.generates:
        result = context.iterate(context.hold(result))
    return Boxed(result) if variables else Value(result)


def _construct(context: Context, declaration: tree.Record, operands: list[Operand]) -> Place:
    record = context.op(primitives.make_record, *context.module_builder.record_parts(declaration))
    values = _fitted(operands, len(declaration.fields))
    for field, value in zip(declaration.fields, values, strict=True):
        context.op(primitives.set_field, record, Constant(SLOT_PREFIX + field.name), value)
    return Value(record)


def _call_builtin(
    context: Context, builtin: Builtin, arguments: list[tree.Node], demand: int
) -> Place:
    if is_plain(builtin):
        return _call_plain(context, builtin, arguments, context.values(arguments))
    if named := builtin_by_name(context.procedure, context.node):
        return Value(context.module_builder.builtin_value(named))
    if snapshots.has_steps(context, builtin):
        return snapshots.call(context, builtin, arguments[0])
    if streams.has_steps(builtin, len(arguments)):
        return streams.call(context, builtin, *_fitted(context.values(arguments), 2))
    if builtin.name == "sleep" and context.routine.role == "!":
        return concurrency.sleep_in_arm(context, *_fitted(context.values(arguments), 1))
    if builtin.name == "apply":
        return _spread(context, *_fitted(context.values(arguments), 2), demand=demand)
    if builtin.name in ("proc", "variable", "display"):
        context.module_builder.reflective = True
    if builtin.name == "variable":
        return reflection.variable(context, _fitted(context.values(arguments), 1)[0], demand)
    refers = builtin.effects & REFERS
    operands = _variables(context, arguments) if refers else context.values(arguments)
    return _apply(context, builtin, operands)


def _call_plain(
    context: Context, builtin: Builtin, arguments: list[tree.Node], values: list[Operand]
) -> Place:
    if scanning.is_scanning_function(builtin):
        return scanning.call(context, builtin, arguments, values, partial(_apply, context, builtin))
    return _apply(context, builtin, values)


def _apply(context: Context, builtin: Builtin, operands: list[Operand]) -> Place:
    count = max(len(builtin.parameters), len(operands) if builtin.variadic else 0)
    operands = _fitted(operands, count)
    if builtin.undo == "focus" or builtin.name in ("probe", "cprobe"):
        operands[1] = streams.or_subject(context, operands[1])
    result = context.op(builtin.function, *operands, builtin=builtin)
    if builtin.undo == "focus":
        streams.undo_on_resumption(context, operands[1])
    if builtin.generates:
        result = context.iterate(result)
    if builtin.effects & BLOCKS:
        context.let_woken_run()
    return Value(result)


def _variables(context: Context, nodes: list[tree.Node]) -> list[Operand]:
    places = []
    for node, after in zip(nodes, context.later_effects(nodes), strict=True):
        places.append(context.evaluate(node, USED | REFERS | after))
    return [place.box(context) for place in places]


def _select(context: Context, position: int, node: tree.Call, demand: int) -> Place:
    """`2(a, b, c)`"""
    chosen = None
    later_effects = context.later_effects(node.arguments)
    for index, (argument, after) in enumerate(zip(node.arguments, later_effects, strict=True), 1):
        place = context.evaluate(argument, demand and demand | after if index == position else 0)
        if index == position:
            chosen = place
            chosen.age |= after
    if chosen is None:
        context.jump(context.fail)
    return chosen or Value(NULL)


def _call_value(context: Context, node: tree.Call, demand: int) -> Place:
    # The callee may be an integer, whose result is one of the arguments.
    selects = any(context.wants_variable(each, demand & ~STORES) for each in node.arguments)
    if not node.arguments or not (selects or context.program.passes_variables):
        return _invoke(context, node, context.values([node.callee, *node.arguments]), demand)
    later_effects = context.later_effects([node.callee, *node.arguments])
    places = [context.evaluate(node.callee, USED | later_effects[0])]
    for argument, after in zip(node.arguments, later_effects[1:], strict=True):
        places.append(context.evaluate(argument, USED | REFERS | after))
    callee = places[0].load(context, later_effects[0])
    junction, usual, unusual, fail = Junction(context, demand), Block(), Block(), context.fail
    # Most variables may be null, as far as inference knows. That alone must not keep the boxing.
    callee = context.op(primitives.not_null, callee, fail=usual)
    context.op(primitives.only_taking_values, callee, fail=unusual)
    context.enter(usual)
    values = [
        place.load(context, after) for place, after in zip(places, later_effects, strict=True)
    ]
    junction.add(_invoke(context, node, values, demand))

    context.block, context.fail = unusual, fail
    variables = context.wants_variable(context.node, demand)
    convention = _calling_convention(context, variables)
    arguments = [place.box(context) for place in places[1:]]
    result = context.op(invocation.call_with_variables, callee, *convention, *arguments)
    junction.add(_results(context, result, variables))
    return junction.finish()


def passed_as_variables(procedure: Procedure) -> set[str]:
    """Locals that `_call_value` will box, if the program passes variables."""
    arguments = [
        procedure.bindings.get(argument)
        for node in procedure.nodes
        if isinstance(node, tree.Call) and isinstance(node.callee, tree.Name)
        if procedure.constant(node.callee) is None
        for argument in node.arguments
    ]
    return {each.name for each in arguments if isinstance(each, LocalName)}


def _invoke(context: Context, node: tree.Call, values: list[Operand], demand: int) -> Place:
    """Calls directly each built-in that the callee is likely to be, and otherwise dynamically."""
    binding = context.procedure.bindings.get(node.callee)
    guesses = context.module_builder.likely_callees.get(binding) if binding else None
    if not guesses:
        return _through_entry(context, node, values, demand)
    junction, fail = Junction(context, demand), context.fail
    for builtin in guesses:
        expected, other = context.module_builder.builtin_value(builtin), Block()
        context.op(sequences.identical, values[0], expected, fail=other)
        if is_plain(builtin):
            junction.add(_call_plain(context, builtin, node.arguments, values[1:]))
        else:
            junction.add(reflection.variable(context, _fitted(values[1:], 1)[0], demand))
        context.block, context.fail = other, fail
    junction.add(_through_entry(context, node, values, demand))
    return junction.finish()


def _through_entry(context: Context, node: tree.Call, values: list[Operand], demand: int) -> Place:
    variables = context.wants_variable(context.node, demand)
    callee, *arguments = values
    named = sum(isinstance(a, tree.Name | tree.Field) << i for i, a in enumerate(node.arguments))
    _require_callee(context, node, callee, named, arguments)
    convention = _calling_convention(context, variables)
    count = Constant(len(arguments))
    entry = context.op(invocation.entry_of, callee, count, *convention, Constant(named))
    return _results(context, context.op(invocation.invoke, entry, *arguments), variables)


def _require_callee(
    context: Context, node: tree.Call, callee: Operand, named: int, arguments: list[Operand]
) -> None:
    program = context.program
    if hint := for_null_callee(node.callee, context.procedure, program.scope, program.is_piece):
        context.op(invocation.require_callee, callee, Constant(hint), Constant(named), *arguments)


@lowers(tree.Apply)
def apply(context: Context, node: tree.Apply, demand: int) -> Place:
    return _spread(context, *context.values((node.callee, node.arguments)), demand=demand)


def _spread(context: Context, *operands: Operand, demand: int) -> Place:
    variables = context.wants_variable(context.node, demand)
    result = context.op(invocation.spread, *operands, *_calling_convention(context, variables))
    return _results(context, result, variables)


def _calling_convention(context: Context, variables: bool) -> tuple[Constant, Constant]:
    context.module_builder.reflective = True
    context.module_builder.values_give_variables |= variables
    return Constant(int(variables)), Constant(context.procedure.dialect)


def _results(context: Context, outcome: Local, variables: bool) -> Place:
    """A dynamic call gives either its one result or a generator of them."""
    result, generator, produced = Local(), Block(), Block()
    fail = context.fail
    context.op(primitives.single_result, context.hold(outcome), target=result, fail=generator)
    selector = context.copy(Constant(0))
    with context.aside(generator, produced):
        context.move(selector, Constant(1))
        context.move(result, context.iterate(outcome))
    context.enter(produced)
    resumes = [fail, context.fail]
    with context.on_resumption():
        context.switch(selector, resumes)
    context.let_woken_run()
    return Boxed(result) if variables else Value(result)
