"""TCP connections, and streams of them."""

from __future__ import annotations

import errno
import os
import socket

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.devices import READABLE, WRITABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.descriptors import make_room
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.jobs import Job
from conicon.runtime.streams.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Opened = TypeVar("Opened")

_BACKLOG = 4096
_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)
_SHORTAGE_RETRY = 100 * MILLISECOND


def _format_address(address: Any) -> str:
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Connection(Device):
    """Its name is the address of its peer."""

    __slots__ = ()

    def __init__(self, endpoint: socket.socket, peer: Any) -> None:
        endpoint.setblocking(False)
        endpoint.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        super().__init__(_format_address(peer), endpoint.detach(), readable=True, writable=True)

    def end_output(self) -> bool:
        if self._writable_output().has_waiting_writer():
            raise IconError(711, self)
        endpoint = socket.socket(fileno=self.descriptor)
        try:
            endpoint.shutdown(socket.SHUT_WR)
        finally:
            endpoint.detach()
        return True

    def close(self) -> None:
        # With input unread, the system would reset the connection and drop what we last wrote.
        self.take_in_arrivals()
        super().close()


class Listener(Stream):
    """Accepts a connection only when a reader asks for one. The rest wait in the backlog."""

    __slots__ = ("name", "_endpoint")

    def __init__(self, endpoint: socket.socket, address: Any) -> None:
        super().__init__([], ended=False)
        endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        endpoint.bind(address)
        endpoint.listen(_BACKLOG)
        self.name = _format_address(endpoint.getsockname())
        self._endpoint = endpoint

    def image(self) -> str:
        return f"listener({self.name})"

    def _accept(self) -> None:
        self.cut_history()  # or it would keep open the connections that the program has dropped
        make_room()
        self.buffer.append(Connection(*self._endpoint.accept()))
        self.seen = len(self.buffer)

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        try:
            self._accept()
        except BlockingIOError:
            kernel.wait_for_device(self._endpoint.fileno(), READABLE, self)
        except OSError as error:  # unless it is a shortage, only that one connection has failed
            kernel.sleep(_SHORTAGE_RETRY if error.errno in _SHORTAGES else MILLISECOND)
        return True

    def fill_without_waiting(self, count: int) -> None:
        while not self.ended and len(self.buffer) - self.at < count:
            try:
                self._accept()
            except OSError:
                return
            self.focus_went_back()

    def focus_went_back(self) -> None:
        kernel.forget_device(self._endpoint.fileno())

    def close(self) -> None:
        kernel.forget_device(self._endpoint.fileno())
        self._endpoint.close()
        self.ended = True


def _addresses(host: str, port: int) -> list[Any]:
    name = host.encode("latin-1")
    if b"\0" in name:
        raise ValueError(host)
    try:
        return socket.getaddrinfo(name, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        return list(Job(lambda: socket.getaddrinfo(name, port, type=socket.SOCK_STREAM)).result())


def _first_that_works(
    addresses: list[Any], attempt: Callable[[socket.socket, Any], Opened]
) -> Opened:
    errors = []
    for family, kind, protocol, _, address in addresses:
        endpoint = None
        try:
            make_room()
            endpoint = socket.socket(family, kind, protocol)
            endpoint.setblocking(False)
            opened, endpoint = attempt(endpoint, address), None
            return opened
        except OSError as error:
            errors.append(error.errno or 0)
        finally:
            if endpoint is not None:
                endpoint.close()
    code = errno.ECONNREFUSED if errno.ECONNREFUSED in errors else errors[0]
    raise OSError(code, os.strerror(code))


def _establish(endpoint: socket.socket, address: Any) -> Connection:
    code = endpoint.connect_ex(address)
    while code in (errno.EINPROGRESS, errno.EALREADY, errno.EINTR):
        kernel.wait_for_device(endpoint.fileno(), WRITABLE)
        code = endpoint.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        code = code or endpoint.connect_ex(address)
    if code not in (0, errno.EISCONN):
        raise OSError(code, os.strerror(code))
    return Connection(endpoint, address)


def connect(host: str, port: int) -> Connection:
    return _first_that_works(_addresses(host, port), _establish)


def listen(host: str, port: int) -> Listener:
    addresses = sorted(_addresses(host, port), key=lambda entry: entry[0] != socket.AF_INET)
    return _first_that_works(addresses, Listener)
