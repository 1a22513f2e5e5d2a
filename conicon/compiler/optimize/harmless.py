"""Analysis: the operations that cannot end in an error, given their operands' types."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.fastpaths.declare import SMALL, is_primitive
from conicon.compiler.ir.graph import (
    Call,
    Constant,
    Function,
    Instruction,
    Local,
    Move,
    Next,
    Op,
    Operand,
    Routine,
)
from conicon.compiler.ir.kinds import (
    ANY,
    INTEGER,
    LIST,
    RECORD,
    SET,
    STRING,
    TABLE,
    TEXT,
    ZERO,
)
from conicon.compiler.optimize.inference.number_rules import COMPARISONS
from conicon.runtime import scanning
from conicon.runtime.operators import arithmetic, elements, sequences
from conicon.stdlib import conversions, numbers, structures
from conicon.stdlib.operators import BINARY

_SEARCHES = (
    *(scanning.after_any, scanning.after_many, scanning.after_match, scanning.match_target),
    *(scanning.next_find, scanning.next_upto),
)
_ON_TEXT = [BINARY[each] for each in ("||", "==", "~==", "<<", "<<=", ">>", ">>=")]
_ON_INTEGERS = (
    *(arithmetic.add, arithmetic.subtract, arithmetic.multiply, arithmetic.negate, *COMPARISONS),
    *(numbers.abs_, numbers.iand, numbers.ior, numbers.ixor),
)
_ON_ANYTHING = (
    *(sequences.identical, sequences.distinct),
    *(conversions.icon_type, conversions.integer, conversions.numeric, conversions.string),
)
_ON_LISTS = (structures.put, structures.push, structures.get, structures.pop, structures.pull)

# These refuse an integer too large for a machine word as their first operand.
_ON_WORDS = (
    *(scanning.tab_target, scanning.move_target, scanning.at_position, scanning.assigned_position),
    arithmetic.range_bound,
)

# The kinds of the leading operands with which each function is sure to succeed or fail.
_ACCEPTS: dict[Function, tuple[int, ...]] = {
    **dict.fromkeys((*_SEARCHES, *_ON_TEXT, scanning.string_subject), (TEXT, TEXT)),
    **dict.fromkeys(_ON_INTEGERS, (INTEGER, INTEGER)),
    **dict.fromkeys(_ON_ANYTHING, (ANY,)),
    **dict.fromkeys(_ON_LISTS, (LIST,)),
    **dict.fromkeys(_ON_WORDS, (INTEGER,)),
    arithmetic.divide: (INTEGER, INTEGER & ~ZERO),
    arithmetic.remainder: (INTEGER, INTEGER & ~ZERO),
    sequences.size: (TEXT | LIST | TABLE | SET | RECORD,),
    elements.subscript: (STRING | LIST | TABLE, INTEGER),
    elements.section: (STRING | LIST, INTEGER, INTEGER),
    structures.member: (SET | TABLE,),
}

_GIVE_WORDS = {*_SEARCHES, *_ON_WORDS, sequences.size, primitives.scan_position, primitives.or_end}
# Their results are words if their operands are: no string in memory comes near the limit.
_KEEP_WORDS = (primitives.first_count, primitives.next_count, arithmetic.add, arithmetic.subtract)


def is_harmless(op: Op) -> bool:
    """Besides this, the operands that `needed_words` gives must fit in a machine word."""
    if is_primitive(op.function):
        return (
            op.function.__module__ == primitives.__name__
            and op.function not in primitives.SCHEDULING
        )
    accepted = _ACCEPTS.get(op.function)
    pairs = zip(op.operand_kinds(), accepted or (), strict=False)
    return accepted is not None and not any(kinds & ~allowed for kinds, allowed in pairs)


def may_end_in_error(instruction: Instruction) -> bool:
    """Whatever the sizes of its integers."""
    if type(instruction) is not Op:
        return type(instruction) in (Call, Next)
    needs_word = instruction.function in _ON_WORDS and not is_small(instruction.operands[0])
    return needs_word or not is_harmless(instruction)


def needed_words(routine: Routine) -> set[Operand]:
    """The operands that must fit in a word, except those that the routine itself makes sure of."""
    ops = [each for each in routine.instructions() if type(each) is Op]
    needed = {op.operands[0] for op in ops if op.function in _ON_WORDS}
    words: set[Operand] = set()
    setters: dict[Operand, list[Instruction]] = {}
    for each in routine.instructions() if needed else ():
        if each.target is not None and each.target not in routine.parameters:
            setters.setdefault(each.target, []).append(each)
    for target, sources in setters.items():
        if type(target) is Local and all(_gives_word(each, words) for each in sources):
            words.add(target)
    return {each for each in needed - words if not is_small(each)}


def _gives_word(source: Instruction, words: set[Operand]) -> bool:
    function = source.function if isinstance(source, Op) else None
    if function in _GIVE_WORDS:
        return True
    given = source.operands[1:] if function is primitives.next_count else source.operands
    keeps = type(source) is Move or function in _KEEP_WORDS
    return keeps and all(each in words or is_small(each) for each in given)


def is_small(operand: Operand) -> bool:
    return type(operand) is Constant and type(operand.value) is int and abs(operand.value) < SMALL
