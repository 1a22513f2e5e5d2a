"""The fast path of `cset`. The algebra of csets is quicker in C than it could be inline."""

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, fast_path, known
from conicon.runtime.values.csets import Cset
from conicon.stdlib import conversions


@fast_path(conversions.cset)
def _cset(x: Any) -> Any:
    if known(x, Cset):
        return x
    return SLOW
