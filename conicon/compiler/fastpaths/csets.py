"""Fast paths of `bal` and `cset`, and of the algebra of csets where the operands cannot be sets."""

from operator import and_, or_
from typing import Any

from conicon.compiler.fastpaths.declare import (
    SLOW,
    fast_path,
    known,
    or_fail,
)
from conicon.runtime.operators import sequences
from conicon.runtime.operators.sequences import WORD_LENGTH
from conicon.runtime.pacing import SLOW_PIECE
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.brackets import balanced_in_text, first_balanced
from conicon.runtime.values.csets import (
    EVERY_CHARACTER,
    Cset,
    bits_of_word,
    csets_by_bits,
    csets_by_text,
)
from conicon.stdlib import conversions, string_scanning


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


@fast_path(conversions.cset)
def _cset(x: Any) -> Any:
    if type(x) is str and len(x) <= WORD_LENGTH:
        return csets_by_bits[bits_of_word(x)]
    return or_fail(conversions.cset(x))


@fast_path(string_scanning.bal, every=True)
@fast_path(string_scanning.first_bal, every=False)
def _bal(c: Any, opening: Any, closing: Any, s: Any, i: Any, j: Any, *, every: bool) -> Any:
    if type(c) is not Cset or type(opening) is not Cset or type(closing) is not Cset:
        return SLOW
    if type(s) is not str or type(i) is not int or j is not None or not 0 < i <= len(s):
        return SLOW
    if every:
        return balanced_in_text(s, i, len(s) + 1, c, opening, closing)
    if len(s) > SLOW_PIECE:
        return SLOW
    found = first_balanced(s, i, len(s) + 1, c, opening, closing)
    if found == 0:
        return FAIL
    return found
