"""Inlining: choosing the calls that `call_expansion` replaces.

A small procedure that calls nothing and cannot cause an error is inlined wherever it is called.
Others need code that puts them back into a traceback, so they are inlined only at the calls that
seem to be made most often, and only where nothing but a traceback could show that they are gone.
"""

from typing import NamedTuple

from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import Call, Module, Next, Op, Routine
from conicon.compiler.optimize.call_expansion import Expansion, is_error_block
from conicon.compiler.optimize.call_frequency import loop_depths
from conicon.compiler.optimize.constants import propagate_constants
from conicon.compiler.optimize.copies import propagate_copies
from conicon.compiler.optimize.dead_code import remove_dead_code
from conicon.compiler.optimize.harmless import is_harmless, is_small, may_end_in_error, needed_words
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.compiler.worklist import postorder
from conicon.runtime import program
from conicon.runtime.reporting import events
from conicon.stdlib import introspection

# Sizes are numbers of instructions, once a routine has been tidied.
_LARGEST_HARMLESS = 24
_LARGEST_BODY = 40
_UNTIDINESS = 3  # a routine may be this many times as large before it is tidied
_ALLOWANCE = 300  # what a program may gain from each kind of inlining, besides a share of its size
_SHARE = 20

_TURNS_OF_A_LOOP = 4
_COST_OF_A_GENERATOR = 3  # beside that of a plain call

_FRAME_READERS = (introspection.display, introspection.icon_variable)


class _Body(NamedTuple):
    size: int
    # If it is harmless, the parameters whose arguments must be small constants for it to stay so.
    word_parameters: list[int] | None

    def is_harmless_at(self, call: Call) -> bool:
        words = self.word_parameters
        return words is not None and all(is_small(call.operands[index]) for index in words)


def inline_calls(module: Module, for_c: bool) -> None:
    if not module.has_conicon:  # there, the end of a call closes the streams that its locals hold
        _Inliner(module, only_harmless=for_c or _reads_frames(module)).run()


def _reads_frames(module: Module) -> bool:
    if module.features & {program.TRACES, program.PYTHON, program.PIECE}:
        return True
    readers = [("builtin", (each.__module__, each.__name__)) for each in _FRAME_READERS]
    return any(definition in readers for definition in module.definitions.values()) or any(
        routine.applies(introspection.set_dump, events.entered)
        for routine in module.routines.values()
    )


class _Inliner:
    def __init__(self, module: Module, only_harmless: bool) -> None:
        self._order = postorder(module.routines.values(), _callees)
        self._bodies: dict[Routine, _Body] = {}
        allowance = _ALLOWANCE + sum(map(_size, self._order)) // _SHARE
        self._frequent = set() if only_harmless else _frequent_calls(self._order[::-1], allowance)
        self._wanted = {call.routine for call in self._frequent}
        self._allowances = {True: allowance, False: allowance}  # by whether a copy is harmless

    def run(self) -> None:
        for routine in self._order:
            if not self._bodies.keys().isdisjoint(_callees(routine)):
                self._inline_into(routine)
            if body := _as_body(routine, is_wanted=routine in self._wanted):
                self._bodies[routine] = body

    def _inline_into(self, routine: Routine) -> None:
        count = len(routine.blocks)
        for block in routine.blocks:  # which grows, as blocks are cut
            for index, call in enumerate(block.instructions):
                if type(call) is not Call or not (body := self._bodies.get(call.routine)):
                    continue
                harmless = body.is_harmless_at(call) and body.size <= self._allowances[True]
                if harmless or (call in self._frequent and body.size <= self._allowances[False]):
                    if rest := Expansion(routine, call, harmless).replace_call(block, index):
                        routine.blocks.append(rest)
                        self._allowances[harmless] -= body.size
                        break
        if len(routine.blocks) > count:
            routine.blocks = reverse_postorder(routine.blocks[0])
            simplify_jumps(routine)
            propagate_constants(routine)


def _size(routine: Routine) -> int:
    return sum(len(block.instructions) for block in routine.blocks if not is_error_block(block))


def _callees(routine: Routine) -> list[Routine]:
    return [each.routine for each in routine.instructions() if type(each) is Call]


def _frequent_calls(callers_first: list[Routine], allowance: int) -> set[Call]:
    """The calls that promise to save the most time for each instruction that they add."""
    sizes = {routine: _size(routine) for routine in callers_first if _can_be_shown(routine)}
    depths = {c: depth for c, depth in loop_depths(callers_first).items() if c.routine in sizes}

    def worth(call: Call) -> float:
        cost = _COST_OF_A_GENERATOR if call.routine.generates else 1
        calls: int = _TURNS_OF_A_LOOP ** depths[call]
        return cost * calls / (1 + sizes[call.routine])

    chosen = set()
    for call in sorted(filter(depths.__getitem__, depths), key=worth, reverse=True):
        if sizes[call.routine] <= 2 * allowance:  # tidying about halves a routine
            chosen.add(call)
            allowance -= sizes[call.routine] // 2
    return chosen


def _can_be_shown(routine: Routine) -> bool:
    """Whether it could be inlined with error blocks. An instruction has room for one `rescue`."""
    return (
        routine.role == "procedure"
        and _size(routine) <= _UNTIDINESS * _LARGEST_BODY
        and routine not in _callees(routine)
        and not any(each.rescue and may_end_in_error(each) for each in routine.instructions())
    )


def _as_body(routine: Routine, is_wanted: bool) -> _Body | None:
    is_leaf = routine.role == "procedure" and not any(
        type(each) in (Call, Next) or (type(each) is Op and not is_harmless(each))
        for each in routine.instructions()
    )
    if not (is_leaf or is_wanted):
        return None
    largest = _LARGEST_BODY if is_wanted else _LARGEST_HARMLESS
    if _size(routine) > _UNTIDINESS * largest:
        return None
    propagate_copies(routine)
    remove_dead_code(routine)
    size = _size(routine)
    if is_leaf and size <= _LARGEST_HARMLESS:
        needed, assigned = needed_words(routine), {each.target for each in routine.instructions()}
        if needed <= {*routine.parameters} - assigned:
            return _Body(size, [n for n, each in enumerate(routine.parameters) if each in needed])
    return _Body(size, None) if is_wanted and size <= largest else None
