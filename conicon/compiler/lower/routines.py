"""Whole routines: the code around a procedure's body, a `create`, an arm or a `within`."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import FOUND_BY_NAME
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import Block, Constant, Global
from conicon.compiler.lower import calls, results
from conicon.compiler.lower.context import Context
from conicon.compiler.lower.module_builder import Job, ModuleBuilder
from conicon.compiler.syntax import tree
from conicon.runtime.reporting import tracing
from conicon.runtime.values.base import FAIL


def lower_routine(module_builder: ModuleBuilder, job: Job) -> None:
    """Fills in the job's routine, repeating until it is known which locals need cells."""
    routine, procedure = job.routine, job.procedure
    cells = {*procedure.locals} if module_builder.needs_cells(procedure) else {*job.received_cells}
    if job.body is None and module_builder.program.passes_variables:
        cells |= calls.passed_as_variables(procedure)  # which usually saves a second attempt
    while True:
        context = Context(module_builder, job, cells)
        _lower_body(context, job)
        if context.wanted_cells == cells:
            break
        cells = context.wanted_cells
    routine.blocks = reverse_postorder(context.entry)
    routine.variables = [each for each in context.locals.values() if each not in routine.parameters]
    shows_all = module_builder.looks_at_locals(procedure)
    routine.shown = [
        local for name, local in context.locals.items() if shows_all or name in routine.header
    ]


def _lower_body(context: Context, job: Job) -> None:
    context.fail = end = Block()
    facts = frozenset({FOUND_BY_NAME} if context.module_builder.needs_cells(job.procedure) else ())
    for name in job.procedure.locals:
        if name in context.cells - job.received_cells:
            local = context.local(name)
            context.op(primitives.make_cell, local, Constant(name), target=local, proved=facts)
        elif context.module_builder.looks_at_locals(job.procedure):
            context.local(name)
    if job.body is not None and job.routine.role == "within":
        context.escapes = job.procedure.exits.escapes.get(job.body, [])
        with context.bound(job.body, end):
            context.finish(context.value(job.body))
        context.block = end
        context.finish(Constant(FAIL))
        return
    if job.body is not None:
        with context.bound(job.body, end):
            results.suspend(context, job.body)
            context.jump(context.fail)
    else:
        _lower_procedure(context, job.procedure.syntax, end)
    context.block = end
    results.fail(context, context.node, 0)


def _lower_procedure(context: Context, syntax: tree.Procedure, end: Block) -> None:
    if context.program.traced:
        context.op(tracing.called)
    if syntax.initial is not None:
        flag = Global(
            context.module_builder.module.define(f"{context.procedure.key}:initial", "null").key
        )
        done = Block()
        context.op(primitives.null, flag, fail=done)
        context.move(flag, Constant(1))
        context.statement(syntax.initial)
        context.enter(done)
    context.bounded(syntax.body, 0, end)
    context.jump(end)
    context.position = syntax.end
