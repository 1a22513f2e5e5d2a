"""Early release of dead strings, so that CPython can append in place.

A temporary that was loaded from the target of some `||:=` is a second reference to its string.
Unless it is released after its last use, each append copies the whole string.

%0 = get_field(r, "f_text")          %0 = get_field(r, "f_text")
%1 = size(%0)                  =>    %1 = size(%0);  release %0
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import Liveness
from conicon.compiler.ir.graph import Block, Instruction, Jump, Local, Module, Op, Release, Routine
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.runtime.operators import elements

_ELEMENT, _CELL = "an element", "a cell"


def release_stale_strings(module: Module) -> None:
    appended = {
        _place(each)
        for routine in module.routines.values()
        if any(_is_end_of_append(each) for each in routine.instructions())
        for each in routine.instructions()
        if each.operands and getattr(each.operands[-1], "value", None) == ""
    } - {None}
    for routine in module.routines.values() if appended else ():
        loaded = {each.target for each in routine.instructions() if _place(each) in appended}
        if temporaries := {each for each in loaded if type(each) is Local and not each.name}:
            _release_after_use(routine, temporaries)


def _is_end_of_append(instruction: Instruction) -> bool:
    return type(instruction) is Release and not getattr(instruction.target, "held", True)


def _place(op: Instruction) -> object:
    """The kind of place that an instruction reads or writes."""
    function = op.function if isinstance(op, Op) else None
    if function in (elements.field, primitives.get_field, primitives.set_field):
        return getattr(op.operands[1], "value", None)
    if function in (elements.subscript, elements.fetch, elements.store):
        return _ELEMENT
    if function in (primitives.cell_value, primitives.set_cell):
        return _CELL, getattr(op.operands[0], "name", "")
    return None


def _release_after_use(routine: Routine, temporaries: set[Local]) -> None:
    liveness = Liveness(routine)
    for block in routine.blocks:
        backwards: list[Instruction] = []
        for user, live in liveness.backwards(block):
            pairs = zip(user.operands, user.operand_kinds(), strict=True)
            used = {
                o
                for o, kind in pairs
                if type(o) is Local and o in temporaries and kind & kinds.STRING
            }
            for temporary in sorted(used - {user.target}, key=liveness.bit):
                if not live & liveness.bit(temporary):
                    backwards.append(Release(temporary, [], user.position))
                if user.fail and not liveness.live_in[user.fail] & liveness.bit(temporary):
                    detour = Block([Release(temporary, [], user.position)])
                    detour.terminator = Jump([], [user.fail], user.position)
                    liveness.live_in[detour] = liveness.live_in[user.fail]
                    user.fail = detour
            backwards.append(user)
        block.instructions = backwards[::-1]
    simplify_jumps(routine)
