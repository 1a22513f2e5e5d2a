"""Sharing the characters of a string that is cut down again and again.

Python copies every slice, so `while s := s[2:0]` would take quadratic time. Where a part flows back
to the variable that it was taken from, a long part is made a `Substring` instead. It may get there
through other variables, globals, parameters and the subject of a scan. The rest of a string, as in
`s[i:0] ? …`, is also shared wherever no use needs its characters as a whole.

    s = section(s, 2, 0)          s = sharing.section(s, 2, 0)
    %0 = size(s)            =>    %0 = size(s)
    write(s)                      s = unshared(s);  write(s)

A `Substring` never enters a structure, and is never returned. Before any use but those listed here,
the variable is given a real string, which costs no more than the copy that was put off. The kinds
of an operand that may be a `Substring` include OTHER.
"""

from collections import defaultdict
from collections.abc import Iterator

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.substrings import only_string_or_part, unshared
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Function,
    Global,
    Instruction,
    Local,
    Module,
    Move,
    Op,
    Operand,
)
from conicon.runtime import scanning
from conicon.runtime.operators import elements, focus, sequences, sharing
from conicon.runtime.program import PIECE

Variable = Local | Global
Graph = dict[Variable, list[Variable]]

_SHARING: dict[Function, Function] = {
    elements.section: sharing.section,
    primitives.forwards: sharing.between,
    primitives.between: sharing.between,
    primitives.rest: sharing.rest,
}

# The result of each is one of its operands, if that is a string.
_PASSING = (scanning.string_subject, primitives.or_default, primitives.not_null)

# The operand of each that may be a Substring. None but the sharing ones can give it as a result.
_ACCEPTING: dict[Function, int] = {
    **dict.fromkeys(_SHARING.values(), 0),
    elements.section: 0,
    primitives.between: 0,
    primitives.forwards: 0,
    elements.subscript: 0,
    primitives.character: 0,
    primitives.default_start: 0,
    primitives.null: 0,
    primitives.only_string: 0,
    sequences.different: 0,
    sequences.same: 0,
    sequences.size: 0,
    focus.advance_target: 1,
    primitives.matched: 1,
    primitives.or_end: 1,
    scanning.after_any: 1,
    scanning.after_many: 1,
    scanning.after_match: 1,
    scanning.assigned_position: 1,
    scanning.at_position: 1,
    scanning.match_target: 1,
    scanning.move_target: 1,
    scanning.next_find: 1,
    scanning.next_upto: 1,
    scanning.tab_target: 1,
    scanning.start_position: 2,
}


def share_substrings(module: Module) -> None:
    if PIECE in module.features:
        return  # code that is compiled later would read the globals
    instructions = [each for routine in module.routines.values() for each in routine.instructions()]
    cuts = [each for each in instructions if _is_cut(each)]
    if not cuts:
        return
    copies: Graph = defaultdict(list)
    for each in instructions:
        for index, receiver in _copies(each):
            source = each.operands[index]
            if isinstance(source, Variable) and each.operand_kinds()[index] & kinds.STRING:
                copies[source].append(receiver)
    cyclic = _on_cycles(cuts, copies)
    parameters = {each for routine in module.routines.values() for each in routine.parameters}
    is_any_open = any(map(_is_open_ended, cuts))
    needed_whole = _needed_whole(module, copies, parameters) if is_any_open else set()
    parts = []
    for cut in cuts:
        is_only_examined = (
            _is_open_ended(cut) and type(cut.target) is Local and cut.target not in needed_whole
        )
        if is_only_examined or {cut.operands[0], cut.target} <= cyclic:
            assert isinstance(cut, Op) and cut.target is not None
            cut.function = _SHARING[cut.function]
            parts.append(cut.target)
    if parts:
        holders = _holders(parts, copies, cyclic, parameters)
        for routine in module.routines.values():
            for block in routine.blocks:
                _guard_uses(block, holders)


def _is_cut(op: Instruction) -> bool:
    if type(op) is not Op or op.function not in _SHARING or op.target is None:
        return False
    return isinstance(op.operands[0], Variable) and bool(op.operand_kinds()[0] & kinds.STRING)


def _is_open_ended(cut: Instruction) -> bool:
    assert isinstance(cut, Op)
    if cut.function is elements.section:
        return cut.operand_kinds()[0] & kinds.LIST == 0 and cut.operand_kinds()[2] == kinds.ZERO
    return cut.function is primitives.rest


def _needed_whole(module: Module, copies: Graph, parameters: set[Local]) -> set[Operand]:
    """The variables whose values may leave their routine, or reach a use that needs a string."""
    needed: set[Operand] = set()
    for routine in module.routines.values():
        for block in routine.blocks if routine.applies(elements.section, primitives.rest) else ():
            needed.update(block.terminator.operands)
            for user in block.instructions:
                accepted = [index for index, _ in _copies(user)]
                if type(user) is Op:
                    accepted.append(_ACCEPTING.get(user.function, -1))
                needed.update([o for i, o in enumerate(user.operands) if i not in accepted])
    sources: Graph = defaultdict(list)
    for source, receivers in copies.items():
        for receiver in receivers:
            sources[receiver].append(source)
    pending = [
        each for each in sources if each in needed or each in parameters or type(each) is Global
    ]
    for variable in pending:
        pending += {*sources[variable]} - needed
        needed.update(sources[variable])
    return needed


def _copies(instruction: Instruction) -> list[tuple[int, Variable]]:
    """The index of each operand that the instruction may pass on as it is, and where to."""
    if type(instruction) is Call:
        return [*enumerate(instruction.routine.parameters)]
    if instruction.target is None:
        return []
    if type(instruction) is Move or (type(instruction) is Op and instruction.function in _PASSING):
        return [(index, instruction.target) for index in range(len(instruction.operands))]
    return []


def _on_cycles(cuts: list[Instruction], copies: Graph) -> set[Variable]:
    """The variables that a part may reach, and that lie on a cycle or between two."""
    successors: Graph = defaultdict(list, {source: [*ends] for source, ends in copies.items()})
    for cut in cuts:
        assert isinstance(cut.operands[0], Variable) and cut.target is not None
        successors[cut.operands[0]].append(cut.target)
    reached = dict.fromkeys([cut.target for cut in cuts if cut.target])
    predecessors: Graph = defaultdict(list)
    pending = [*reached]
    for variable in pending:
        for successor in successors[variable]:
            predecessors[successor].append(variable)
            if successor not in reached:
                reached[successor] = None
                pending.append(successor)
    sources, sinks = (
        _peeled(pending, predecessors, successors),
        _peeled(pending, successors, predecessors),
    )
    return {*reached} - {*sources, *sinks}


def _peeled(variables: list[Variable], inward: Graph, outward: Graph) -> list[Variable]:
    """The variables that no cycle leads to, as a topological sort finds them."""
    waiting = {variable: len(inward[variable]) for variable in variables}
    peeled = [variable for variable in variables if not waiting[variable]]
    for variable in peeled:
        for successor in outward[variable]:
            waiting[successor] -= 1
            if not waiting[successor]:
                peeled.append(successor)
    return peeled


def _holders(
    parts: list[Variable], copies: Graph, cyclic: set[Variable], parameters: set[Local]
) -> set[Operand]:
    """The variables that may hold a Substring. Off the cycles, it stays within its routine."""
    holders: set[Operand] = {*parts}
    for variable in parts:
        for receiver in copies[variable]:
            is_near = type(receiver) is Local and receiver not in parameters
            if receiver not in holders and (is_near or receiver in cyclic):
                holders.add(receiver)
                parts.append(receiver)
    return holders


def _guard_uses(block: Block, holders: set[Operand]) -> None:
    guarded: list[Instruction] = []
    plain: set[Operand] = set()  # locals that are sure to hold no Substring by now
    for user in block.contents():
        possible = user.operand_kinds() if isinstance(user, Instruction) else None
        for index, operand in enumerate(user.operands):
            if type(operand) not in (Local, Global) or operand not in holders or operand in plain:
                continue
            if possible is not None and not possible[index] & kinds.STRING:
                continue
            if possible and isinstance(user, Instruction) and index in _accepted(user, holders):
                possible = user.kinds = [*possible]
                possible[index] |= kinds.OTHER
                if type(user) is Op and user.function is primitives.only_string:
                    user.function = only_string_or_part
            else:
                assert isinstance(operand, Variable)
                guarded.append(Op(operand, [operand], user.position, function=unshared))
                plain |= {operand} if type(operand) is Local else set()
        if isinstance(user, Instruction):
            guarded.append(user)
            plain -= {user.target}
    block.instructions = guarded


def _accepted(user: Instruction, holders: set[Operand]) -> Iterator[int]:
    """The indexes of the operands that may be a Substring."""
    yield from (index for index, receiver in _copies(user) if receiver in holders)
    if type(user) is Op and user.function in _ACCEPTING:
        yield _ACCEPTING[user.function]
    elif type(user) is Op and user.function in _PASSING and user.target is None:
        yield 0
