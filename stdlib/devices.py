"""Signals and the system's errors."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams import descriptors
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string


@builtin(only=CONICON, effects=BLOCKS)
def signals(*names: Value) -> Stream:
    """A stream that receives the name of one of these signals each time it arrives."""
    from conicon.runtime.streams.signals import Signals

    if not names:
        raise IconError(103, None, detail='expected the name of a signal, such as "INT"')
    return Signals([to_string(name) for name in names])


@builtin(only=CONICON, effects=BLOCKS)
def syserror() -> str | Fail:
    """The system's reason for the last failure to open, connect or set up a device."""
    return descriptors.state.last_failure or FAIL
