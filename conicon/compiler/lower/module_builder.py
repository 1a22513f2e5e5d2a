"""The module under construction: the entries of its namespace, and the routines still to lower.

Lowering a call or a `create` only requests a routine, which is queued as a `Job`. So the routine
exists, and can be referred to, before its blocks do.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from conicon.compiler.analysis.effects import Effects
from conicon.compiler.analysis.likely_callees import find_likely_callees
from conicon.compiler.analysis.set_once import find_set_once
from conicon.compiler.diagnostics import Position
from conicon.compiler.ir.graph import Global, Local, Module, Operand, Routine, Symbol
from conicon.compiler.link.program import Program
from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime import program as image
from conicon.runtime.declare import ICON, Builtin


@dataclass
class Job:
    """A routine that is wanted, and what to make it from."""

    routine: Routine
    procedure: Procedure
    gives_variables: bool
    body: tree.Node | None = None  # the procedure's own, if None
    received_cells: set[str] = field(default_factory=set)  # parameters that arrive as cells


class ModuleBuilder:
    def __init__(self, program: Program, effects: Effects, bodies_give_variables: bool) -> None:
        self.program = program
        self.effects = effects
        self.module = Module(has_conicon=program.has_conicon)
        self.likely_callees = find_likely_callees(program)
        self._set_once = find_set_once(program, effects)
        self.reflective = program.shows_locals or program.exported  # globals are looked up by name
        self.values_give_variables = program.is_piece  # some dynamic call wants a variable
        self.activations_want_variables = False
        self._bodies_give_variables = bodies_give_variables
        self._jobs: dict[str, Job] = {}
        self._body_keys: dict[tuple[str, tree.Node], str] = {}
        self._records = {
            s.initial: s.key for s in program.globals if isinstance(s.initial, tree.Record)
        }

    def jobs(self) -> Iterator[Job]:
        """Each routine that is needed, including those requested while the caller lowers others."""
        for procedure in self.program.procedures:
            self.routine_for(procedure, variables=False)
        yield from self._queued()
        if self.values_give_variables:
            for procedure in self.program.procedures:
                self.routine_for(procedure, variables=True)
            yield from self._queued()

    def finish(self) -> Module:
        """Defines the globals and statics. Call it once every job has been lowered."""
        program, module = self.program, self.module
        for procedure in program.procedures:
            for static in procedure.statics.values():
                module.define(static.key, "null")
        for symbol in program.globals:
            self._define(symbol)
        module.define(image.MAIN, "alias", program.main.key)
        if self.reflective:
            module.global_keys = [(d, s.name, s.key) for d, s in program.visible_globals()]
        main = program.main.initial
        features = {
            image.ICON_MAIN: isinstance(main, Procedure) and main.dialect == ICON,
            image.PROCESSES: program.has_processes,
            image.COEXPRESSIONS: program.coexpressions,
            image.RACES: program.races,
            image.DEADLINES: program.deadlines,
            image.TRACES: program.traced,
            image.PYTHON: program.meets_python,
            image.EMBEDDED: program.exported,
            image.PIECE: program.is_piece,
        }
        module.features = {feature for feature, used in features.items() if used}
        return module

    def _queued(self) -> Iterator[Job]:
        while self._jobs:
            yield self._jobs.pop(next(iter(self._jobs)))

    def _new_routine(self, key: str, procedure: Procedure, role: str, names: list[str]) -> Routine:
        syntax = procedure.syntax
        generates = procedure.exits.suspends if role == "procedure" else role != "within"
        routine = Routine(key, syntax.name, role, syntax.position, generates)
        routine.parameters = [Local(name) for name in names]
        routine.header = tuple(parameter.name for parameter in syntax.parameters)
        routine.statics = tuple((name, static.key) for name, static in procedure.statics.items())
        self.module.routines[key] = routine
        return routine

    def routine_for(self, procedure: Procedure, variables: bool) -> Routine:
        """A procedure has a second routine if a caller wants its results as variables."""
        variables &= bool(self.effects.summaries[procedure].aliases)
        key = procedure.key + ("(&)" if variables else "()")
        if key not in self.module.routines:
            names = [parameter.name for parameter in procedure.syntax.parameters]
            routine = self._new_routine(key, procedure, "procedure", names)
            self._jobs[key] = Job(routine, procedure, variables)
        return self.module.routines[key]

    def body_for(
        self,
        owner: Job,
        body: tree.Node,
        role: str,
        names: list[str],
        position: Position,
        cells: set[str],
    ) -> Symbol:
        """Requests the routine for a `create`, an arm or a `within`, with parameters `names`.

        `cells` are the owner's locals that live in cells. If the owner is lowered again, this
        replaces the earlier request.
        """
        prefix = owner.routine.key
        key = self._body_keys.setdefault((prefix, body), f"{prefix}{len(self._body_keys)}")
        routine = self._new_routine(key, owner.procedure, role, names)
        routine.position = position
        variables = role == "co-expression" and self._bodies_give_variables
        shared = cells & {*names} if role in ("!", "within") else set()
        self._jobs[key] = Job(routine, owner.procedure, variables, body, shared)
        return Symbol(key)

    def value_of(self, symbol: GlobalName) -> Operand:
        if symbol.constant:
            return Symbol(symbol.key)
        return self._set_once.get(symbol) or Global(symbol.key)

    def builtin_value(self, builtin: Builtin) -> Symbol:
        """The built-in itself, whatever the global of its name may hold."""
        home, name = builtin.function.__module__, builtin.function.__name__
        return self.module.define(f"function {home}.{name}", "builtin", home, name)

    def record_parts(self, record: tree.Record) -> tuple[Symbol, Symbol]:
        """The record type's class, and the counter that gives its serial numbers."""
        key = self._records[record]
        fields = tuple(field.name for field in record.fields)
        kind = self.module.define(key + ":record", "record", record.name, fields)
        return kind, self.module.define(key + ":serials", "serials", kind.key)

    def names_variables(self, procedure: Procedure) -> bool:
        """Whether the procedure may call `variable`."""
        if "variable" not in self.program.builtins:
            return False
        initials = [getattr(binding, "initial", None) for binding in procedure.bindings.values()]
        return any(isinstance(each, Builtin) and each.name == "variable" for each in initials)

    def needs_cells(self, procedure: Procedure) -> bool:
        return procedure in self.program.reflective and self.names_variables(procedure)

    def looks_at_locals(self, procedure: Procedure) -> bool:
        return self.program.shows_locals or self.names_variables(procedure)

    def _define(self, symbol: GlobalName) -> None:
        initial, define = symbol.initial, self.module.define
        if isinstance(initial, Procedure):
            count = len(initial.syntax.parameters)
            entries = [
                self.routine_for(initial, v).key for v in (False, self.values_give_variables)
            ]
            arity = -count if initial.syntax.variadic else count
            define(symbol.key, "procedure", symbol.name, arity, *entries)
        elif isinstance(initial, tree.Record):
            define(symbol.key, "constructor", self.record_parts(initial)[0].key)
        elif isinstance(initial, Builtin):
            define(symbol.key, "builtin", initial.function.__module__, initial.function.__name__)
        else:
            define(symbol.key, "null")
