"""TLS on a descriptor that never blocks. OpenSSL works in memory, and we move the bytes.

Invariants:

- Nothing here waits. An operation that needs input raises BlockingIOError, and can be tried again.
- `receive` decrypts every whole record that it has read, so no plaintext lies hidden from a reader
  that waits for the descriptor.
- A record that has been made is sent whole, even if its writer is killed. What the descriptor does
  not take at once goes into the backlog, and no further record is made until that is empty.
"""

from __future__ import annotations

import errno
import os
import ssl
import time

from conicon.runtime.streams.device import CHUNK
from conicon.runtime.streams.jobs import start_thread
from conicon.runtime.streams.output import Backlog
from conicon.runtime.streams.tls_contexts import reason_for

_LONGEST_RECORD = 1 << 14
_MOST_READS_TO_DROP = 64

# In seconds.
_LONGEST_LINGER = 30.0
_LONGEST_WAIT_FOR_TICKETS = 1.0
_LONGEST_LINGER_AT_EXIT = 2.0
_LINGER_POLL = 0.01

_lingering: set[Session] = set()


class Session:
    """A client gives the name that the server's certificate must bear, and a server gives None."""

    def __init__(self, context: ssl.SSLContext, descriptor: int, server_name: str | None) -> None:
        self.damage: str | None = None  # why the input ended, if not by the peer's close_notify
        self._descriptor = descriptor
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(
            self._incoming, self._outgoing, server_name is None, server_name
        )
        self._backlog = Backlog(descriptor)
        self._input_is_over = self._can_write = self._expects_tickets = False

    def _read_ciphertext(self) -> None:
        data = os.read(self._descriptor, CHUNK)
        if not data:
            raise OSError(errno.ECONNABORTED, "TLS: the connection closed without close_notify")
        self._incoming.write(data)

    def flush(self) -> bool:
        """Send what goes at once of the records that have been made. True when none is left."""
        self._backlog.add(self._outgoing.read())
        return self._backlog.offer()

    @property
    def write_error(self) -> OSError | None:
        return self._backlog.error

    def shake_hands(self) -> None:
        """Take the handshake as far as the input allows. It is complete if this returns."""
        try:
            if not self._try_handshake():
                self._read_ciphertext()
                if not self._try_handshake():
                    raise BlockingIOError
        except ssl.SSLError as error:
            raise OSError(errno.EPROTO, reason_for(error)) from None
        self._can_write = True
        self._expects_tickets = not self._tls.server_side

    def _try_handshake(self) -> bool:
        try:
            self._tls.do_handshake()
        except ssl.SSLWantReadError:
            return False
        finally:
            self.flush()  # after an error, this tells the peer why
        return True

    def receive(self) -> bytes:
        """Some plaintext, or none at the end."""
        plaintext = self._decrypt()
        if not (plaintext or self._input_is_over):
            try:
                self._read_ciphertext()
            except BlockingIOError:
                raise
            except OSError as error:
                self._input_is_over, self.damage = True, reason_for(error)
            plaintext = self._decrypt()
        if not (plaintext or self._input_is_over):
            raise BlockingIOError
        return plaintext

    def _decrypt(self) -> bytes:
        pieces = []
        try:
            while not self._input_is_over and (piece := self._tls.read(_LONGEST_RECORD)):
                pieces.append(piece)
            self._input_is_over = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLZeroReturnError:
            self._input_is_over = True
        except ssl.SSLError as error:
            self._input_is_over, self._can_write, self.damage = True, False, reason_for(error)
        if self._outgoing.pending:
            self.flush()
        if pieces:
            self._expects_tickets = False
        return b"".join(pieces)

    def send(self, data: memoryview) -> int:
        """Send the start of `data` as one record, and give its length."""
        if not self.flush():
            raise BlockingIOError
        try:
            if self._can_write and self.write_error is None:
                count = self._tls.write(data[:_LONGEST_RECORD])
                self.flush()
                if self.write_error is None:
                    return count
        except ssl.SSLError:
            self._can_write = False
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))

    def end_output(self) -> None:
        """Make the close_notify. Reading can go on."""
        if self._can_write:
            self._can_write = False
            try:
                self._tls.unwrap()
            except ssl.SSLError:  # the peer has not sent its own yet
                pass
            self._backlog.add(self._outgoing.read())

    def close(self) -> None:
        """Close the descriptor after the close_notify. If that has to wait, a thread does it."""
        self.end_output()
        # The collector may call this from within `push`.
        if not self._backlog.is_being_sent() and self._is_finished(0.0):
            self._release()
            return
        _lingering.add(self)
        try:
            start_thread(self._linger)
        except OSError:
            self._release()

    def _is_finished(self, waited: float) -> bool:
        """Input that is unread, or that comes after closing, makes the system drop our output.

        A client that has only written must expect some: a server sends tickets unasked.
        """
        peer_has_closed = self._drop_input()
        if not self._backlog.push():
            return waited > _LONGEST_LINGER
        return peer_has_closed or not self._expects_tickets or waited > _LONGEST_WAIT_FOR_TICKETS

    def _drop_input(self) -> bool:
        """True if there will be no more."""
        try:
            return not all(os.read(self._descriptor, CHUNK) for _ in range(_MOST_READS_TO_DROP))
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    def _linger(self) -> None:
        start = time.monotonic()
        while not self._is_finished(time.monotonic() - start):
            time.sleep(_LINGER_POLL)
        self._release()

    def _release(self) -> None:
        self._backlog.forget()
        os.close(self._descriptor)
        _lingering.discard(self)


def wait_for_lingering() -> None:
    deadline = time.monotonic() + _LONGEST_LINGER_AT_EXIT
    while _lingering and time.monotonic() < deadline:
        time.sleep(_LINGER_POLL)
