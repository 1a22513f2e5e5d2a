"""Whole routines: the code around a procedure's body, a `create` or an arm of `!`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import Block, Constant, Global, Routine
from conicon.compiler.link.symbols import Procedure
from conicon.compiler.lower import results
from conicon.compiler.lower.context import Context
from conicon.compiler.syntax import tree
from conicon.runtime.reporting import tracing

if TYPE_CHECKING:
    from conicon.compiler.lower.program import Linker


@dataclass
class Job:
    """A routine that is wanted, and what to make it from."""

    routine: Routine
    procedure: Procedure
    gives_variables: bool
    body: tree.Node | None = None  # the procedure's own, if None
    received_cells: set[str] = field(default_factory=set)


def lower_routine(linker: Linker, job: Job) -> None:
    routine, procedure = job.routine, job.procedure
    cells = {*procedure.locals} if linker.names_variables(procedure) else {*job.received_cells}
    while True:
        context = Context(linker, procedure, routine, cells)
        context.gives_variables = job.gives_variables
        _lower_body(context, job)
        if context.wanted_cells == cells:
            break
        cells = context.wanted_cells
    routine.blocks = reverse_postorder(context.entry)
    routine.variables = [each for each in context.locals.values() if each not in routine.parameters]
    shows_all = linker.looks_at_locals(procedure)
    routine.shown = [
        local for name, local in context.locals.items() if shows_all or name in routine.header
    ]


def _lower_body(context: Context, job: Job) -> None:
    context.fail = end = Block()
    for name in job.procedure.locals:
        if name in context.cells - job.received_cells:
            local = context.local(name)
            context.op(primitives.make_cell, local, Constant(name), target=local)
        elif context.linker.looks_at_locals(job.procedure):
            context.local(name)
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
        flag = Global(context.linker.module.define(f"{context.procedure.key}:initial", "null").key)
        done = Block()
        context.op(primitives.null, flag, fail=done)
        context.move(flag, Constant(1))
        context.statement(syntax.initial)
        context.enter(done)
    context.bounded(syntax.body, 0, end)
    context.jump(end)
    context.position = syntax.end
