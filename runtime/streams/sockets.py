"""TCP and Unix connections, and streams of them."""

from __future__ import annotations

import errno
import os
import socket

from conicon.runtime.cpython import ref
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.devices import READABLE, WRITABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.descriptors import make_room
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.socket_addresses import SocketFile, name_of
from conicon.runtime.streams.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from conicon.runtime.streams.socket_addresses import Candidate

    Opened = TypeVar("Opened")

SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)

_BACKLOG = 4096
_SHORTAGE_RETRY = 100 * MILLISECOND
_FULL_BACKLOG_RETRY = 10 * MILLISECOND


class Connection(Device):
    """Its name is the address of its peer."""

    __slots__ = ()

    def __init__(self, endpoint: socket.socket, name: str) -> None:
        self.descriptor = -1  # so that, if this fails, there is nothing to close
        endpoint.setblocking(False)
        if endpoint.family != socket.AF_UNIX and endpoint.type == socket.SOCK_STREAM:
            endpoint.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        super().__init__(name, endpoint.detach(), readable=True, writable=True)

    def end_output(self) -> bool:
        if self._writable_output().has_waiting_writer():
            raise IconError(711, self)
        self._send_end()
        return True

    def _send_end(self) -> None:
        endpoint = socket.socket(fileno=self.descriptor)
        try:
            endpoint.shutdown(socket.SHUT_WR)
        finally:
            endpoint.detach()

    def close(self) -> None:
        # With input unread, the system would reset the connection and drop what we last wrote.
        self.take_in_arrivals()
        super().close()


class Listener(Stream):
    """Accepts a connection only when a reader asks for one. The rest wait in the backlog."""

    __slots__ = ("name", "endpoint", "_file", "_forgetting")

    def __init__(self, endpoint: socket.socket, address: Any) -> None:
        super().__init__([], ended=False)
        self.endpoint = endpoint
        self._file: SocketFile | None = None
        self._forgetting = _Forgetting(self)
        self._bind(address)
        self.name = name_of(endpoint.getsockname())

    def _bind(self, address: Any) -> None:
        if self.endpoint.family == socket.AF_UNIX:
            self._file = SocketFile(self.endpoint, address)
        else:
            self.endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
            self.endpoint.bind(address)
        self.endpoint.listen(_BACKLOG)

    def image(self) -> str:
        return f"listener({self.name})"

    def _accept(self) -> tuple[socket.socket, str]:
        make_room()
        endpoint, peer = self.endpoint.accept()
        return endpoint, name_of(peer) or self.name  # the caller of a Unix socket has no name

    def _next_caller(self) -> Stream:
        """Raises BlockingIOError if there is none yet."""
        return Connection(*self._accept())

    def _watched(self) -> int:
        """The descriptor that becomes readable when `_next_caller` has work to do."""
        return self.endpoint.fileno()

    def _take_caller(self) -> None:
        self.cut_history()  # or it would keep open the connections that the program has dropped
        caller = self._next_caller()
        self.buffer.append(caller)
        self.seen = len(self.buffer)
        if self._forgetting not in kernel.postponed:
            kernel.postponed.append(self._forgetting)

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        try:
            self._take_caller()
        except BlockingIOError:
            kernel.wait_for_device(self._watched(), READABLE, self)
        except OSError as error:  # unless it is a shortage, only that one connection has failed
            kernel.sleep(_SHORTAGE_RETRY if error.errno in SHORTAGES else MILLISECOND)
        return True

    def fill_without_waiting(self, count: int) -> None:
        for _ in range(_BACKLOG):  # callers may come faster than they are taken
            if self.ended or len(self.buffer) - self.at >= count:
                return
            try:
                self._take_caller()
            except OSError:
                return
            self.focus_went_back()

    def focus_went_back(self) -> None:
        if not self.ended:
            kernel.forget_device(self._watched())

    def close(self) -> None:
        self.focus_went_back()
        self.endpoint.close()
        self.ended = True
        self.cut_history()
        if self._file is not None:
            self._file.remove()


class _Forgetting:
    """Cuts a listener's history at the next switch, when its last caller has been handed over."""

    __slots__ = ("_listener",)

    def __init__(self, listener: Listener) -> None:
        self._listener = ref(listener)

    def catch_up(self) -> None:
        if (listener := self._listener()) is not None:
            listener.cut_history()


def first_that_works(
    candidates: list[Candidate], attempt: Callable[[socket.socket, Any], Opened]
) -> Opened:
    """`attempt` gets a new socket and an address. It keeps the socket unless it raises."""
    errors = []
    for family, kind, address in candidates:
        endpoint = None
        try:
            make_room()
            endpoint = socket.socket(family, kind)
            endpoint.setblocking(False)
            opened, endpoint = attempt(endpoint, address), None
            return opened
        except OSError as error:
            errors.append(error.errno or errno.ENAMETOOLONG)  # Python gives a long path no number
        finally:
            if endpoint is not None:
                endpoint.close()
    code = errno.ECONNREFUSED if errno.ECONNREFUSED in errors else errors[0]
    raise OSError(code, os.strerror(code))


def establish(endpoint: socket.socket, address: Any) -> tuple[socket.socket, str]:
    """Connect a socket, and give it with the name of its peer."""
    code = endpoint.connect_ex(address)
    while code == errno.EAGAIN and endpoint.family == socket.AF_UNIX:
        kernel.sleep(_FULL_BACKLOG_RETRY)  # no event tells when it has room
        code = endpoint.connect_ex(address)
    while code in (errno.EINPROGRESS, errno.EALREADY, errno.EINTR):
        kernel.wait_for_device(endpoint.fileno(), WRITABLE)
        code = endpoint.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        code = code or endpoint.connect_ex(address)
    if code not in (0, errno.EISCONN):
        raise OSError(code, os.strerror(code))
    return endpoint, name_of(address)
