"""Running the rules over each routine until no type grows, and writing the results back."""

from __future__ import annotations

from collections import Counter, defaultdict
from heapq import heappop, heappush

from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Global,
    Instruction,
    Local,
    Module,
    Move,
    Next,
    Op,
    Operand,
    Release,
    Return,
    Routine,
    Symbol,
    Yield,
)
from conicon.compiler.optimize.inference import flow_rules  # noqa: F401  (it registers its rules)
from conicon.compiler.optimize.inference.facts import (
    ASSIGNED,
    ASSIGNED_BY_NAME,
    CALLED,
    FAILS,
    UNKNOWN,
    Facts,
    Task,
)
from conicon.compiler.optimize.inference.outside import assume_python_calls, assume_separate_code
from conicon.compiler.optimize.inference.refinement import allowed_kinds
from conicon.compiler.optimize.inference.rules import RULES, as_declared
from conicon.compiler.optimize.inference.specialisation import SPECIALISATIONS
from conicon.compiler.optimize.inference.states import (
    Place,
    State,
    merged,
    place_of,
    state_of,
    updated,
)
from conicon.compiler.optimize.inference.structure_rules import new_list
from conicon.compiler.worklist import postorder
from conicon.runtime.program import ICON_MAIN, MAIN, PIECE, PYTHON
from conicon.runtime.values.base import FAIL, malfunction

_LONGEST_STRETCH = 16  # instructions


def infer_kinds(module: Module) -> Facts:
    """Sets `kinds` on each instruction, removes impossible edges, and specialises operations."""
    facts = Facts(module)
    kind, details = module.definitions[module.definitions[MAIN][1][0]]
    if kind == "procedure":
        gets_null = details[1] < 0 and ICON_MAIN in module.features
        arguments = kinds.NULL if gets_null else new_list(facts, MAIN, kinds.STRING)
        received = new_list(facts, "all of them", arguments) if details[1] == -1 else arguments
        rest = [new_list(facts, "no more", 0)] if details[1] < -1 else []
        facts.enter(
            module.routines[details[2]], [received, *[kinds.NULL] * (-details[1] - 2), *rest]
        )
    if PIECE in module.features:
        assume_separate_code(facts)
    if PYTHON in module.features:
        assume_python_calls(facts)
    callees_first = postorder(module.routines.values(), lambda each: _mentioned(each, module))
    analyses = [_Analysis(facts, each, rank) for rank, each in enumerate(reversed(callees_first))]
    for analysis in analyses:
        facts.stale.add(analysis, analysis.rank)
    for batch in facts.stale.batches():
        batch[0].run(batch)
    facts.reader = None
    for analysis in analyses:
        analysis.write_back()
    return facts


def _mentioned(routine: Routine, module: Module) -> list[Routine]:
    """The routines that it calls by name, or starts as processes."""
    found = []
    for each in routine.instructions():
        if type(each) is Call:
            found.append(each.routine)
        for operand in each.operands:
            if type(operand) is Symbol and operand.key in module.routines:
                found.append(module.routines[operand.key])
    return found


def _updated_temporaries(routine: Routine) -> list[Local]:
    """Counters and indexes, whose first value is often of another type than the later ones."""
    targets = (each.target for each in routine.instructions() if each.target in each.operands)
    return [each for each in dict.fromkeys(targets) if type(each) is Local and not each.name]


class _Stretch(Task):
    """A block, or part of a long one: the amount of code that is run again when a type grows."""

    __slots__ = ("analysis", "block", "index", "instructions", "is_last", "state", "ways_in")

    def __init__(self, analysis: _Analysis, index: int, block: Block, start: int) -> None:
        self.analysis, self.rank, self.index, self.block = analysis, analysis.rank, index, block
        self.instructions = block.instructions[start : start + _LONGEST_STRETCH]
        self.is_last = start + _LONGEST_STRETCH >= len(block.instructions)
        self.state: State | None = None  # at its start, once it has been reached
        self.ways_in = 0

    def run(self, batch: list[Task]) -> None:
        self.analysis.run(batch)


class _Analysis(Task):
    """As a task, it passes the types of the routine's arguments to its first block."""

    def __init__(self, facts: Facts, routine: Routine, rank: int) -> None:
        self.rank = rank
        self._facts = facts
        self._routine = routine
        followed = routine.parameters + routine.variables + _updated_temporaries(routine)
        # These have a type at each point. Other temporaries have one type throughout.
        self._places: dict[Operand, Place] = {e: place_of(i) for i, e in enumerate(followed)}
        self._temporaries: dict[Local, int] = {}
        self._sources = Counter(e.target for e in routine.instructions() if type(e) is not Release)
        self._findings: dict[Instruction, tuple[list[int], int]] = {}  # operands and outcome
        self._stretches: list[_Stretch] = []
        self._starts: dict[Block, _Stretch] = {}
        self._users: dict[Operand, list[_Stretch]] = defaultdict(list)
        # The stale stretches are run in sweeps: a heap of the sweep and the index of each.
        self._pending: list[tuple[int, int]] = []
        self._stale: set[_Stretch] = set()
        self._sweep, self._index = 0, -1

    def _divide(self) -> None:
        blocks = self._routine.blocks
        for block in blocks:
            for start in range(0, len(block.instructions) or 1, _LONGEST_STRETCH):
                stretch = _Stretch(self, len(self._stretches), block, start)
                self._stretches.append(stretch)
                self._starts.setdefault(block, stretch)
                self._note_uses(stretch)
        self._starts[blocks[0]].ways_in += 1
        for block in blocks:
            for successor in block.successors():
                self._starts[successor].ways_in += 1

    def _note_uses(self, stretch: _Stretch) -> None:
        """Notes the locals whose values come from outside the stretch."""
        accounted_for: set[Local | Global | None] = set()
        for each in stretch.instructions:
            for operand in each.operands:
                if type(operand) is Local and operand not in accounted_for:
                    self._users[operand].append(stretch)
            if type(each) is not Release:
                accounted_for.add(each.target)
        for operand in stretch.block.terminator.operands if stretch.is_last else ():
            if type(operand) is Local and operand not in accounted_for:
                self._users[operand].append(stretch)

    def run(self, batch: list[Task]) -> None:
        self._index = -1
        for task in batch:
            if isinstance(task, _Stretch):
                self._mark_stale(task)
            else:
                self._enter()
        while self._pending:
            self._sweep, self._index = heappop(self._pending)
            self._facts.reader = stretch = self._stretches[self._index]
            self._stale.remove(stretch)
            self._run_stretch(stretch)

    def _enter(self) -> None:
        routine, facts = self._routine, self._facts
        facts.reader = self
        if facts.read((routine, CALLED)):
            if not self._stretches:
                self._divide()
            arguments = [facts.read((routine, index)) for index in range(len(routine.parameters))]
            named = arguments + [kinds.NULL] * len(routine.variables)
            unset = [0] * (len(self._places) - len(named))
            self._flow(self._stretches[0], state_of(named + unset))

    def _mark_stale(self, stretch: _Stretch) -> None:
        if stretch not in self._stale and stretch.state is not None:
            self._stale.add(stretch)
            heappush(self._pending, (self._sweep + (stretch.index <= self._index), stretch.index))

    def _flow(self, stretch: _Stretch, state: State) -> None:
        known = stretch.state
        if known != state:
            if known is not None and stretch.ways_in > 1:
                state = merged(known, state)
                if state == known:
                    return
            stretch.state = state
            self._mark_stale(stretch)

    def _run_stretch(self, stretch: _Stretch) -> None:
        state, starts, places = stretch.state, self._starts, self._places
        assert state is not None
        for instruction in stretch.instructions:
            types, may_refine = [], False
            for operand in instruction.operands:  # `_type_of`, written out in the hottest loop
                if type(operand) is not Local:
                    type_ = self._type_of(operand, state)
                elif place := places.get(operand):
                    type_, may_refine = state[place[0]][place[1]], True
                else:
                    type_ = self._temporaries.get(operand, 0)
                if not type_:
                    return  # it has not been seen to have a value
                types.append(type_)
            if type(instruction) is Op:
                rule = RULES.get(instruction.function, as_declared)
                outcome = rule(self._facts, instruction, *types)
            else:
                outcome, may_refine = self._outcome(instruction, types), False
            self._findings[instruction] = types, outcome
            if instruction.rescue and starts[instruction.rescue].state is not state:
                self._flow(starts[instruction.rescue], state)
            if instruction.fail and outcome & FAILS:
                failed = self._refined(state, instruction, types, False) if may_refine else state
                self._flow(starts[instruction.fail], failed)
            if not outcome & kinds.ANY:
                return
            if may_refine:
                state = self._refined(state, instruction, types, True)
            if instruction.target is not None and type(instruction) is not Release:
                state = self._assigned(state, instruction.target, outcome & ~FAILS)
        if not stretch.is_last:
            self._flow(self._stretches[stretch.index + 1], state)
            return
        end = stretch.block.terminator
        if type(end) is Return:
            for result in end.operands:
                self._facts.add(self._routine, self._type_of(result, state))
        for target in end.targets:
            self._flow(starts[target], state)

    def _type_of(self, operand: Operand, state: State) -> int:
        if type(operand) is Local:
            place = self._places.get(operand)
            return state[place[0]][place[1]] if place else self._temporaries.get(operand, 0)
        if isinstance(operand, Constant):
            return kinds.of_value(operand.value) or FAILS
        assert not isinstance(operand, Local)
        if isinstance(operand, Global):
            return self._global(operand.key)
        return self._initial(operand.key)

    def _global(self, key: str) -> int:
        return (
            self._initial(key) | self._facts.read(Global(key)) | self._facts.read(ASSIGNED_BY_NAME)
        )

    def _initial(self, key: str) -> int:
        kind, details = self._facts.module.definitions.get(key, ("function", ()))
        if kind in ("procedure", "constructor", "builtin"):
            return self._facts.site(key, kinds.PROCEDURE)
        if kind == "variable":
            self._facts.add(Global(details[0]), self._facts.read(ASSIGNED))
            return self._global(details[0]) | kinds.VARIABLE
        if kind == "keyword":
            return UNKNOWN | kinds.VARIABLE
        return kinds.NULL if kind == "null" else kinds.OTHER

    def _outcome(self, instruction: Instruction, types: list[int]) -> int:
        """Of any instruction but an `Op`."""
        if type(instruction) is Move:
            return types[0]
        if type(instruction) is Call:
            return self._facts.enter(instruction.routine, types)
        if type(instruction) is Next:
            return types[0] & ~kinds.GENERATOR | FAILS
        if type(instruction) is Yield:
            self._facts.add(self._routine, types[0])
        return kinds.NULL

    def _refined(self, state: State, op: Instruction, types: list[int], succeeded: bool) -> State:
        assert type(op) is Op
        for operand, allowed in zip(op.operands, allowed_kinds(op, types, succeeded), strict=False):
            place = self._places.get(operand)
            if place and (type_ := state[place[0]][place[1]]) & kinds.ANY & ~allowed:
                state = updated(state, place, self._facts.only(type_, allowed))
        return state

    def _assigned(self, state: State, target: Local | Global, type_: int) -> State:
        if isinstance(target, Global):
            self._facts.add(target, type_)
        elif target in self._places:
            return updated(state, self._places[target], type_)
        else:
            known = self._temporaries.get(target, 0)
            # With one source, a guess that later facts overturned need not linger in the type.
            type_ |= known if self._sources[target] > 1 else 0
            if type_ != known:
                self._temporaries[target] = type_
                for user in self._users.get(target, ()):
                    self._mark_stale(user)
        return state

    def write_back(self) -> None:
        for block in self._routine.blocks:
            reached = block in self._starts and self._starts[block].state is not None
            for index, instruction in enumerate(block.instructions if reached else ()):
                if not self._annotate(instruction):
                    self._cut(block, index + (instruction in self._findings))
                    break
            if not reached:
                self._cut(block, 0)
        self._routine.blocks = reverse_postorder(self._routine.blocks[0])

    def _annotate(self, instruction: Instruction) -> bool:
        """Whether the instruction can succeed."""
        if instruction not in self._findings:
            return False
        types, outcome = self._findings[instruction]
        instruction.kinds = [each & kinds.ANY for each in types]
        if not outcome & FAILS:
            instruction.fail = None
        if isinstance(instruction, Op) and instruction.function in SPECIALISATIONS:
            SPECIALISATIONS[instruction.function](self._facts, instruction, *types)
        return bool(outcome & kinds.ANY)

    def _cut(self, block: Block, length: int) -> None:
        position = block.terminator.position
        block.instructions[length:] = [Op(None, [], position, function=malfunction)]
        block.terminator = Return([] if self._routine.generates else [Constant(FAIL)], [], position)
