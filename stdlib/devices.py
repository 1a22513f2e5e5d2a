"""Terminals, sockets and signals."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams import descriptors
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.lists import List

_HIGHEST_PORT = 65535


def _strings(x: Value) -> list[str]:
    return [to_string(each) for each in x.values()] if isinstance(x, List) else [to_string(x)]


def _check_port(port: int) -> None:
    if not 0 <= port <= _HIGHEST_PORT:
        raise IconError(205, port, detail=f"a port is a number from 0 to {_HIGHEST_PORT}")


@builtin(only=CONICON, effects=BLOCKS)
def connect(host: str, port: int) -> Device | Fail:
    """A two-way TCP stream."""
    from conicon.runtime.streams import sockets

    _check_port(port)
    try:
        return sockets.connect(host, port)
    except (OSError, ValueError) as error:
        return failed(error)


@builtin(only=CONICON, effects=BLOCKS)
def listen(port: int, host: str = "127.0.0.1") -> Stream | Fail:
    """A stream of the TCP connections made to a port. Port 0 is any that is free."""
    from conicon.runtime.streams import sockets

    _check_port(port)
    try:
        return sockets.listen(host, port)
    except (OSError, ValueError) as error:
        return failed(error)


@builtin(only=CONICON)
def sockaddr(s: Stream) -> str | Fail:
    """The host:port of a listener, or of the far end of a connection."""
    from conicon.runtime.streams.sockets import Connection, Listener

    return s.name if isinstance(s, Connection | Listener) else FAIL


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
