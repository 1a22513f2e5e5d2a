"""Fast paths of `bal`, and of the algebra of csets where the operands cannot be sets."""

from operator import and_, or_
from typing import Any

from conicon.compiler.fastpaths.declare import (
    AHEAD_OF_TIME,
    SLOW,
    constant,
    fast_path,
    known,
    or_fail,
)
from conicon.runtime.operators import sequences
from conicon.runtime.operators.sequences import WORD_LENGTH
from conicon.runtime.values.brackets import first_balanced, roles_of
from conicon.runtime.values.csets import EVERY_CHARACTER, Cset, csets_by_bits, csets_by_text
from conicon.stdlib import string_scanning

AHEAD_OF_TIME.add(roles_of)


@fast_path(sequences.union, combine=or_)
@fast_path(sequences.intersection, combine=and_)
@fast_path(sequences.difference, combine=None)
def _combine(x: Any, y: Any, *, combine: Any) -> Any:
    if not known(x, Cset, str, None) or not known(y, Cset, str, None):
        return SLOW
    if type(x) is Cset:
        left = x.bits
    elif type(x) is str and len(x) <= WORD_LENGTH:
        left = csets_by_text[x].bits
    else:
        return SLOW
    if type(y) is Cset:
        right = y.bits
    elif type(y) is str and len(y) <= WORD_LENGTH:
        right = csets_by_text[y].bits
    else:
        return SLOW
    return csets_by_bits[(left & right) ^ left if combine is None else combine(left, right)]


@fast_path(sequences.complement)
def _complement(x: Any) -> Any:
    if type(x) is not Cset:
        return SLOW
    return csets_by_bits[x.bits ^ EVERY_CHARACTER]


@fast_path(string_scanning.first_bal)
def _first_bal(c: Any, opening: Any, closing: Any, s: Any, i: Any, j: Any) -> Any:
    if not (constant(c) and constant(opening) and constant(closing)):
        return SLOW
    if not (known(c, Cset) and known(opening, Cset) and known(closing, Cset)):
        return SLOW
    if type(s) is not str or type(i) is not int or j is not None or not 0 < i <= len(s):
        return SLOW
    table = roles_of(c.chars, opening.chars, closing.chars)
    return or_fail(first_balanced(s, i, len(s) + 1, c, opening, closing, table))
