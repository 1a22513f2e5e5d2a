"""UDP. A client reads characters, and can ask where each datagram ends. A server reads datagrams,
each of which is a short stream that can be answered. Either way, one write sends one datagram.
"""

from __future__ import annotations

import errno
import os
import socket
from bisect import bisect_right

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.devices import WRITABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import CHUNK
from conicon.runtime.streams.socket_addresses import look_up, name_of
from conicon.runtime.streams.sockets import Connection, Listener, establish
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from conicon.runtime.values.base import Value


def _send(attempt: Callable[[], int], descriptor: Callable[[], int], stream: Stream) -> bool:
    """Send a datagram whole or not at all. The descriptor may be closed while this waits."""
    while True:
        try:
            attempt()
            return True
        except BlockingIOError:
            kernel.wait_for_device(descriptor(), WRITABLE, stream)
        except OSError as error:
            failed(error)
            return False


def _send_without_waiting(attempt: Callable[[], int]) -> int | Fail:
    try:
        return attempt()
    except BlockingIOError:
        return 0
    except OSError as error:
        return failed(error)


def _encoded(items: Sequence[Value]) -> bytes:
    assert isinstance(items, str)
    return items.encode("latin-1")


class _Undelivered(Exception):
    """The network has reported that an earlier datagram did not arrive."""


class DatagramConnection(Connection):
    """A report of a lost datagram fails one read or write. The stream stays usable."""

    __slots__ = ("_ends", "_report")

    gives_raw_input = False

    def __init__(self, endpoint: socket.socket, address: Any) -> None:
        self.descriptor = -1  # so that, if this fails, there is nothing to close
        super().__init__(*establish(endpoint, address))
        self._ends: list[int] = []  # the position after each datagram in the buffer
        self._report: OSError | None = None

    def _receive(self) -> bytes:
        try:
            data = os.read(self.descriptor, CHUNK)
        except BlockingIOError:
            raise
        except OSError as error:
            self._report = OSError(error.errno, error.strerror)
            raise _Undelivered from None
        if not data:  # an empty datagram, which is not the end
            raise BlockingIOError
        del self._ends[: bisect_right(self._ends, self.origin)]
        self._ends.append(self.origin + len(self.buffer) + len(data))
        return data

    def fill(self, count: int) -> bool:
        try:
            if self._report is None:
                return super().fill(count)
        except _Undelivered:
            pass
        assert self._report is not None
        failed(self._report)
        self._report = None
        return False

    def fill_without_waiting(self, count: int) -> None:
        try:
            super().fill_without_waiting(count)
        except _Undelivered:
            self.focus_went_back()  # the report is for a reader that waits

    def rest_of_datagram(self) -> int:
        """How many characters of the datagram at the focus are unread. There must be some."""
        focus = self.origin + self.at
        return self._ends[bisect_right(self._ends, focus)] - focus

    def write(self, items: Sequence[Value]) -> bool:
        self._writable_output()
        return _send(lambda: self._send_one(items), lambda: self.descriptor, self)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        self._writable_output()
        return _send_without_waiting(lambda: self._send_one(items))

    def _send_one(self, items: Sequence[Value]) -> int:
        assert isinstance(items, str)
        sent = os.write(self.descriptor, _encoded(items))
        if self.transcript is not None:
            self.transcript.note_sent(items, False)
        return sent

    def end_output(self) -> bool:
        return False


class Datagram(Stream):
    """One that a listener has received. What is written to it goes to its sender."""

    __slots__ = ("name", "_endpoint", "_sender")

    def __init__(self, data: bytes, endpoint: socket.socket, sender: Any) -> None:
        super().__init__(bytearray(data), ended=True)
        self.name = name_of(sender)
        self._endpoint: socket.socket | None = endpoint
        self._sender = sender

    def image(self) -> str:
        return f"datagram({self.name})"

    def rest_of_datagram(self) -> int:
        return len(self.buffer) - self.at

    def _way_back(self) -> socket.socket:
        if self._endpoint is None:
            raise IconError(213, self, detail="the stream is closed")
        return self._endpoint

    def write(self, items: Sequence[Value]) -> bool:
        endpoint, data = self._way_back(), _encoded(items)
        return _send(lambda: endpoint.sendto(data, self._sender), endpoint.fileno, self)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        endpoint = self._way_back()
        return _send_without_waiting(lambda: endpoint.sendto(_encoded(items), self._sender))

    def close(self) -> None:
        self._endpoint = None


class DatagramListener(Listener):
    __slots__ = ()

    def _bind(self, address: Any) -> None:
        self.endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
        self.endpoint.bind(address)

    def _next_caller(self) -> Stream:
        data, sender = self.endpoint.recvfrom(CHUNK)
        return Datagram(data, self.endpoint, sender)

    def send_to(self, host: str, port: int, text: str) -> bool:
        endpoint, candidates = self.endpoint, look_up(host, port, datagrams=True)
        addresses = [address for family, _, address in candidates if family == endpoint.family]
        if not addresses:
            raise OSError(errno.EAFNOSUPPORT, os.strerror(errno.EAFNOSUPPORT))
        return _send(lambda: endpoint.sendto(_encoded(text), addresses[0]), endpoint.fileno, self)


def read_datagram(stream: DatagramConnection | Datagram) -> str | Fail:
    """Consume the rest of the datagram at the focus, once there is one."""
    if not stream.require(1):
        return FAIL
    length = stream.rest_of_datagram()
    text: str = stream.buffer[stream.at : stream.at + length].decode("latin-1")
    stream.move(length)
    return text
