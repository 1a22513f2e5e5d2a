"""Fast paths of the algebra of csets. They serve only operands that cannot be sets."""

from operator import and_, or_
from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, fast_path, known
from conicon.runtime.operators import sequences
from conicon.runtime.operators.sequences import WORD_LENGTH
from conicon.runtime.values.csets import EVERY_CHARACTER, Cset, csets_by_bits, csets_by_text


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
