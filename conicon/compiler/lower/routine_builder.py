"""A builder that knows which routine it is filling, and where that routine's variables live."""

from conicon.compiler.ir.graph import Local, Symbol
from conicon.compiler.lower.builder import Builder
from conicon.compiler.lower.environments import SHARED_STRING, Environment
from conicon.compiler.lower.module_builder import Job, ModuleBuilder
from conicon.compiler.syntax import tree


class RoutineBuilder(Builder):
    """All that a place needs to emit its loads and stores. `Context` adds evaluation to it."""

    def __init__(self, module_builder: ModuleBuilder, job: Job, cells: set[str]) -> None:
        super().__init__(job.routine.position, module_builder.program.converts_errors)
        self.module_builder = module_builder
        self.program = module_builder.program
        self.effects = module_builder.effects
        self._job = job
        self.procedure = job.procedure
        self.routine = job.routine
        self.gives_variables = job.gives_variables
        self.locals = {local.name: local for local in job.routine.parameters}
        self.cells = cells  # the locals that live in heap cells, so that other code can reach them
        self.wanted_cells = set(cells)  # if this grows, the routine is lowered again
        self.node: tree.Node = job.procedure.syntax  # the expression being lowered
        self.environment: Environment = SHARED_STRING

    def local(self, name: str) -> Local:
        if name not in self.locals:
            self.locals[name] = Local(name)
        return self.locals[name]

    def nested_routine(self, body: tree.Node, role: str, names: list[str]) -> Symbol:
        """The routine for a `create`, an arm or a `within`, given the locals in `names`."""
        return self.module_builder.body_for(self._job, body, role, names, self.position, self.cells)
