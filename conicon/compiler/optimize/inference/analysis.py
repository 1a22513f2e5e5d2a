"""Running the rules over each routine until no type grows, and writing the results back."""

from operator import or_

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
    Yield,
)
from conicon.compiler.optimize.inference.facts import (
    ASSIGNED,
    ASSIGNED_BY_NAME,
    FAILS,
    UNKNOWN,
    Facts,
)
from conicon.compiler.optimize.inference.outside import assume_python_calls, assume_separate_code
from conicon.compiler.optimize.inference.refinement import allowed_kinds
from conicon.compiler.optimize.inference.rules import RULES, as_declared
from conicon.compiler.optimize.inference.specialisation import SPECIALISATIONS
from conicon.compiler.optimize.inference.structure_rules import new_list
from conicon.runtime.program import ICON_MAIN, MAIN, PIECE, PYTHON
from conicon.runtime.values.base import FAIL, malfunction

# The type of each flow-sensitive local at one point. Other temporaries have one type throughout.
State = tuple[int, ...]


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
    analyses = {routine: _Analysis(facts, routine) for routine in module.routines.values()}
    while facts.stale:
        facts.reader = routine = next(iter(facts.stale))
        del facts.stale[routine]
        analyses[routine].run()
    for analysis in analyses.values():
        analysis.write_back()
    return facts


def _updated_temporaries(routine: Routine) -> list[Local]:
    """Counters and indexes, whose first value is often of another type than the later ones."""
    updated = (each.target for each in routine.instructions() if each.target in each.operands)
    return [each for each in dict.fromkeys(updated) if type(each) is Local and not each.name]


class _Analysis:
    def __init__(self, facts: Facts, routine: Routine) -> None:
        self._facts = facts
        self._routine = routine
        followed = routine.parameters + routine.variables + _updated_temporaries(routine)
        self._indexes: dict[Operand, int] = {each: i for i, each in enumerate(followed)}
        self._temporaries: dict[Local, int] = {}
        self._states: dict[Block, State] = {}
        self._findings: dict[Instruction, tuple[list[int], int]] = {}  # operands and outcome
        self._again = False
        self._passed: set[Block] = set()
        self._read: set[Local] = set()

    def run(self) -> None:
        routine, facts = self._routine, self._facts
        arguments = [facts.read((routine, index)) for index in range(len(routine.parameters))]
        named = arguments + [kinds.NULL] * len(routine.variables)
        self._flow(routine.blocks[0], (*named, *[0] * (len(self._indexes) - len(named))))
        self._again = True
        while self._again:
            self._again = False
            self._passed, self._read = set(), set()
            for block in routine.blocks:
                self._passed.add(block)
                if block in self._states:
                    self._run_block(block, self._states[block])

    def _flow(self, block: Block, state: State) -> None:
        known = self._states.get(block)
        if known != state:
            self._states[block] = merged = state if known is None else (*map(or_, known, state),)
            self._again |= block in self._passed and merged != known

    def _run_block(self, block: Block, state: State) -> None:
        for instruction in block.instructions:
            types = [self._type_of(operand, state) for operand in instruction.operands]
            if not all(types):
                return  # an operand has not been seen to have a value
            outcome = self._outcome(instruction, types)
            self._findings[instruction] = types, outcome
            if instruction.rescue:
                self._flow(instruction.rescue, state)
            if instruction.fail and outcome & FAILS:
                self._flow(instruction.fail, self._refined(state, instruction, types, False))
            if not outcome & kinds.ANY:
                return
            state = self._refined(state, instruction, types, True)
            if instruction.target is not None and not isinstance(instruction, Release):
                state = self._assigned(state, instruction.target, outcome & ~FAILS)
        if isinstance(block.terminator, Return):
            for result in block.terminator.operands:
                self._facts.add(self._routine, self._type_of(result, state))
        for target in block.terminator.targets:
            self._flow(target, state)

    def _type_of(self, operand: Operand, state: State) -> int:
        if type(operand) is Local:
            if operand in self._indexes:
                return state[self._indexes[operand]]
            self._read.add(operand)
            return self._temporaries.get(operand, 0)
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
        match instruction:
            case Op():
                return RULES.get(instruction.function, as_declared)(
                    self._facts, instruction, *types
                )
            case Move():
                return types[0]
            case Call():
                return self._facts.enter(instruction.routine, types)
            case Next():
                return types[0] & ~kinds.GENERATOR | FAILS
            case Yield():
                self._facts.add(self._routine, types[0])
        return kinds.NULL

    def _refined(self, state: State, op: Instruction, types: list[int], succeeded: bool) -> State:
        if isinstance(op, Op):
            for operand, allowed in zip(
                op.operands, allowed_kinds(op, types, succeeded), strict=False
            ):
                if (index := self._indexes.get(operand)) is not None and state[
                    index
                ] & kinds.ANY & ~allowed:
                    state = (
                        *state[:index],
                        self._facts.only(state[index], allowed),
                        *state[index + 1 :],
                    )
        return state

    def _assigned(self, state: State, target: Local | Global, type_: int) -> State:
        if isinstance(target, Global):
            self._facts.add(target, type_)
        elif target in self._indexes:
            index = self._indexes[target]
            return (*state[:index], type_, *state[index + 1 :])
        elif type_ & ~(known := self._temporaries.get(target, 0)):
            self._temporaries[target] = known | type_
            self._again |= target in self._read
        return state

    def write_back(self) -> None:
        for block in self._routine.blocks:
            reached = block in self._states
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
