"""TLS connections, and streams of them."""

from __future__ import annotations

import errno
import os
import time
from collections import deque
from selectors import DefaultSelector
from threading import get_ident
from weakref import WeakKeyDictionary

from conicon.runtime.host.exits import at_exit
from conicon.runtime.kernel.devices import READABLE, WRITABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.output import UNBUFFERED, Output
from conicon.runtime.streams.sockets import SHORTAGES, Connection, Listener
from conicon.runtime.streams.tls_sessions import Session, wait_for_lingering

TYPE_CHECKING = False
if TYPE_CHECKING:
    from socket import socket
    from ssl import SSLContext
    from typing import Any

    from conicon.runtime.streams.stream import Stream
    from conicon.runtime.values.base import Entity

_MOST_HANDSHAKES = 1024

# Seconds of silence after which a handshake is given up: usually, and when room is short.
_LONGEST_SILENCE = 30.0
_LONGEST_SILENCE_IN_A_CROWD = 1.0

_threads: WeakKeyDictionary[TlsConnection, int] = WeakKeyDictionary()  # that each one is used in


class _EncryptedOutput(Output):
    """A write returns once the system has all of its records."""

    __slots__ = ("_session",)

    def __init__(self, descriptor: int, session: Session) -> None:
        super().__init__(descriptor, may_block=False, capacity=UNBUFFERED)
        self._session = session

    def _write(self, data: memoryview, patient: bool) -> int:
        return self._session.send(data)

    def send(self, text: str, stream: Entity) -> None:
        turn = self._take_turn(stream)
        try:
            self._finish(memoryview(text.encode("latin-1")), stream)
        finally:
            turn.leave()

    def _finish(self, data: memoryview, stream: Entity) -> None:
        super()._finish(data, stream)
        while self.error is None and not self._session.flush():
            kernel.wait_for_device(self.descriptor, WRITABLE, stream)
        if self._session.write_error is not None:
            self.lose_reader()


class TlsConnection(Connection):
    """A program is given one only after its handshake."""

    __slots__ = ("session",)

    gives_raw_input = False

    def __init__(
        self, endpoint: socket, name: str, context: SSLContext, server_name: str | None
    ) -> None:
        self.descriptor = -1  # so that, if this fails, there is nothing to close
        self.session = Session(context, endpoint.fileno(), server_name)
        super().__init__(endpoint, name)
        self.output = _EncryptedOutput(self.descriptor, self.session)
        _threads[self] = get_ident()
        at_exit(_close_all)

    def _receive(self) -> bytes:
        data = self.session.receive()
        if not data and self.session.damage is not None:
            failed(OSError(errno.EPROTO, self.session.damage))
        return data

    def _send_end(self) -> None:
        self.take_in_arrivals()  # OpenSSL takes it as an error to meet data while it shuts down
        self.session.end_output()
        self.session.flush()

    def close_descriptor(self) -> None:
        self.session.close()

    def abort(self) -> None:
        """Close without reading any more, and whether or not a writer waits."""
        self._release()


def _close_all() -> None:
    """A signal ends the program from another thread. Then the peer rightly sees it cut short."""
    for connection, thread in list(_threads.items()):
        if thread == get_ident():
            connection.abort()
    wait_for_lingering()


def secure(endpoint: socket, name: str, context: SSLContext, server_name: str) -> TlsConnection:
    """Shake hands as a client. Only this process waits meanwhile."""
    with endpoint:  # which closes it unless the connection has taken it over
        try:
            connection = TlsConnection(endpoint, name, context, server_name)
        except ValueError:
            raise OSError(errno.EINVAL, f"TLS: {server_name} is not a host's name") from None
    try:
        while not _has_shaken_hands(connection):
            kernel.wait_for_device(connection.descriptor, READABLE, connection)
    except BaseException:
        connection.abort()
        raise
    return connection


def _has_shaken_hands(connection: TlsConnection) -> bool:
    try:
        connection.session.shake_hands()
    except BlockingIOError:
        return False
    return True


class TlsListener(Listener):
    """Shakes hands with many callers at once, and gives only those with whom that succeeds.

    Its reader does the work, and waits on a selector that watches the port and all those callers.
    """

    __slots__ = ("_context", "_selector", "_ready", "_last_heard")

    def __init__(self, endpoint: socket, address: Any, context: SSLContext) -> None:
        super().__init__(endpoint, address)
        self._context = context
        self._selector = DefaultSelector()
        self._selector.register(endpoint.fileno(), READABLE)
        self._ready: deque[int] = deque()  # descriptors
        # By descriptor, the callers in mid-handshake, with the longest silent first.
        self._last_heard: dict[int, tuple[TlsConnection, float]] = {}

    def _watched(self) -> int:
        return self._selector.fileno()

    def _next_caller(self) -> Stream:
        while self._ready or self._find_ready():
            descriptor = self._ready.popleft()
            if descriptor == self.endpoint.fileno():
                self._admit()
            elif descriptor in self._last_heard and (caller := self._go_on_with(descriptor)):
                return caller
            if kernel.attention and not kernel.clock.virtual:
                break  # a handshake is slow, and another process is due
        raise BlockingIOError

    def _find_ready(self) -> bool:
        self._ready.extend(key.fd for key, _ in self._selector.select(0))
        self._drop_silent(_LONGEST_SILENCE)
        return bool(self._ready)

    def _admit(self) -> None:
        try:
            if len(self._last_heard) >= _MOST_HANDSHAKES:
                raise OSError(errno.ENOBUFS, os.strerror(errno.ENOBUFS))
            endpoint, name = self._accept()
        except BlockingIOError:  # the caller has gone again
            return
        except OSError as error:
            if error.errno in SHORTAGES and self._drop_silent(_LONGEST_SILENCE_IN_A_CROWD):
                return
            raise
        with endpoint:
            caller = TlsConnection(endpoint, name, self._context, None)
        self._selector.register(caller.descriptor, READABLE)
        self._last_heard[caller.descriptor] = caller, time.monotonic()

    def _go_on_with(self, descriptor: int) -> TlsConnection | None:
        """The caller, if its handshake is now complete."""
        caller = self._last_heard[descriptor][0]
        try:
            if _has_shaken_hands(caller):
                return self._stop_watching(descriptor)
        except OSError:
            self._stop_watching(descriptor).abort()
            return None
        del self._last_heard[descriptor]
        self._last_heard[descriptor] = caller, time.monotonic()
        return None

    def _stop_watching(self, descriptor: int) -> TlsConnection:
        self._selector.unregister(descriptor)
        return self._last_heard.pop(descriptor)[0]

    def _drop_silent(self, seconds: float) -> bool:
        """Give up on callers that have been silent for so long. True if there were any."""
        silent, since = [], time.monotonic() - seconds
        for descriptor, (_, last_heard) in self._last_heard.items():
            if last_heard > since:
                break
            if descriptor not in self._ready:
                silent.append(descriptor)
        for descriptor in silent:
            self._stop_watching(descriptor).abort()
        return bool(silent)

    def close(self) -> None:
        super().close()
        for descriptor in list(self._last_heard):
            self._stop_watching(descriptor).abort()
        self._selector.close()
