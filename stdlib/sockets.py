"""Sockets."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.scanning import scan
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import as_integer, to_string
from conicon.stdlib.streams import text_of

_HIGHEST_PORT = 65535
_LOOPBACK = "127.0.0.1"

# Every option but UDP implies TLS, so that leaving one out never sends anything in the clear.
_SERVER_OPTIONS = ("UDP", "TLS", "CERT=", "KEY=", "CA=")
_CLIENT_OPTIONS = (*_SERVER_OPTIONS, "NAME=", "NOVERIFY")


def _is_path(x: Value) -> bool:
    return isinstance(x, str) and ("/" in x or x.startswith("\0"))


def _port(x: Value) -> int:
    if (port := as_integer(x)) is None:
        raise IconError(101, x, detail='expected a port, or the path of a socket with a "/" in it')
    if not 0 <= port <= _HIGHEST_PORT:
        raise IconError(205, port, detail=f"a port is a number from 0 to {_HIGHEST_PORT}")
    return port


def _is_option(x: Value) -> bool:
    return isinstance(x, str) and ("=" in x or x.upper() in _CLIENT_OPTIONS)


def _options(given: tuple[Value, ...], known: tuple[str, ...], is_path: bool) -> dict[str, str]:
    """Each option's value, by its name in upper case."""
    options = {}
    for x in given:
        if x is not None:
            name, equals, value = to_string(x).partition("=")
            if name.upper() + equals not in known or (equals and not value):
                expected = ", ".join(each.replace("=", "=...") for each in known)
                raise IconError(205, x, detail=f"expected one of {expected}")
            if "\0" in value:
                raise IconError(205, x, detail="a name cannot contain a null character")
            options[name.upper()] = value
    if "UDP" in options and (is_path or len(options) > 1):
        raise IconError(205, "UDP", detail="UDP goes with neither TLS nor a path")
    if "KEY" in options and "CERT" not in options:
        raise IconError(205, "KEY=" + options["KEY"], detail="a key needs CERT=...")
    if "NOVERIFY" in options and "CA" in options:
        raise IconError(205, "NOVERIFY", detail="CA=... would not be used")
    return options


@builtin(only=CONICON, effects=BLOCKS)
def connect(host: str, port: Value = None, *options: Value) -> Device | Fail:
    """A two-way stream to a TCP port, or to a Unix socket's path. Options choose UDP or TLS."""
    from conicon.runtime.streams.socket_addresses import ipv4_first, look_up
    from conicon.runtime.streams.sockets import Connection, establish, first_that_works

    is_path = _is_path(host) and as_integer(port) is None
    number = None if is_path else _port(port)
    chosen = _options((port, *options) if is_path else options, _CLIENT_OPTIONS, is_path)
    try:
        candidates = look_up(host, number, datagrams="UDP" in chosen)
        if not chosen:
            return Connection(*first_that_works(candidates, establish))
        if "UDP" in chosen:
            from conicon.runtime.streams.datagrams import DatagramConnection

            # Nothing tells which address has a server, so choose as `listen` does.
            return first_that_works(ipv4_first(candidates), DatagramConnection)
        from conicon.runtime.streams.tls import secure
        from conicon.runtime.streams.tls_contexts import client_context

        context = client_context(chosen)
        server_name = chosen.get("NAME", "localhost" if is_path else host)
        return secure(*first_that_works(candidates, establish), context, server_name)
    except (OSError, ValueError) as error:
        return failed(error)


@builtin(only=CONICON, effects=BLOCKS)
def listen(port: Value, host: Value = _LOOPBACK, *options: Value) -> Stream | Fail:
    """A stream of the connections to a TCP port, or to a path. Options choose UDP or TLS."""
    from conicon.runtime.streams.socket_addresses import ipv4_first, look_up
    from conicon.runtime.streams.sockets import Listener, first_that_works

    if _is_option(host):
        host, options = _LOOPBACK, (host, *options)
    is_path = _is_path(port)
    if is_path and host != _LOOPBACK:
        raise IconError(205, host, detail="a Unix socket has no host")
    place, number = (to_string(port), None) if is_path else (to_string(host), _port(port))
    chosen = _options(options, _SERVER_OPTIONS, is_path)
    if chosen and not chosen.keys() & {"UDP", "CERT"}:
        raise IconError(205, "TLS", detail="a TLS server needs CERT=...")
    try:
        candidates = ipv4_first(look_up(place, number, datagrams="UDP" in chosen))
        if not chosen:
            return first_that_works(candidates, Listener)
        if "UDP" in chosen:
            from conicon.runtime.streams.datagrams import DatagramListener

            return first_that_works(candidates, DatagramListener)
        from conicon.runtime.streams.tls import TlsListener
        from conicon.runtime.streams.tls_contexts import server_context

        context = server_context(chosen)
        return first_that_works(candidates, lambda new, where: TlsListener(new, where, context))
    except (OSError, ValueError) as error:
        return failed(error)


@builtin(only=CONICON)
def sockaddr(s: Stream) -> str | Fail:
    """The host:port or path of a listener, of a connection's far end, or of a datagram's sender."""
    from conicon.runtime.streams.datagrams import Datagram
    from conicon.runtime.streams.sockets import Connection, Listener

    return s.name if isinstance(s, Connection | Listener | Datagram) else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def datagram(s: Value = None) -> str | Fail:
    """The next datagram on a UDP stream, or the rest of one, consumed as by read."""
    from conicon.runtime.streams.datagrams import Datagram, DatagramConnection, read_datagram

    stream = scan.stream if s is None else s
    if not isinstance(stream, DatagramConnection | Datagram):
        detail = 'expected a stream from connect(host, port, "UDP"), or one that a listener gave'
        raise IconError(205, stream, detail=detail)
    return read_datagram(stream)


@builtin(only=CONICON, effects=BLOCKS)
def sendto(s: Stream, host: str, port: int, *text: Value) -> int | Fail:
    """Sends one datagram from a UDP listener's port to any address, and gives its length."""
    from conicon.runtime.streams.datagrams import DatagramListener

    if not isinstance(s, DatagramListener):
        raise IconError(205, s, detail='expected a stream from listen(port, "UDP")')
    data = text_of(text)
    try:
        return len(data) if s.send_to(host, _port(port), data) else FAIL
    except (OSError, ValueError) as error:
        return failed(error)
