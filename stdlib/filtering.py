"""What filters are made of."""

from __future__ import annotations

import os

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.kernel.process import Process
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import Stream
from conicon.runtime.streams.yielded_text import YieldedText
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string


@builtin(only=CONICON)
def yieldtext(p: Process) -> Stream:
    """A stream of the characters in the strings that p produces. Closing it kills p."""
    return YieldedText(p)


def _status(x: Value) -> os.stat_result:
    if isinstance(x, Stream):
        return os.fstat(x.descriptor if isinstance(x, Device) else -1)
    return os.stat(to_string(x).encode("latin-1"))


@builtin(only=CONICON, effects=BLOCKS)
def samefile(first: Value, second: Value) -> Value | Fail:
    """second, if these two names or open streams are one file that exists."""
    try:
        return second if os.path.samestat(_status(first), _status(second)) else FAIL
    except (OSError, ValueError):
        return FAIL
