"""A terminal for a server's prompt. It relays, and keeps nothing."""

from __future__ import annotations

import os
import select
import signal
import socket
from contextlib import suppress

from conicon.ez.session import wire
from conicon.ez.session.console import CHUNK, KEYBOARD, Console
from conicon.ez.storage.file import WorkspaceError


def connect(workspace: str, name: str) -> int:
    path, console = wire.socket_path(workspace), Console()
    with wire.new_socket() as link:
        try:
            if os.stat(path).st_uid != os.geteuid():
                raise WorkspaceError(f"cannot connect to {path}: it belongs to another user")
            wire.attach(link.connect, path)
        except (FileNotFoundError, ConnectionRefusedError):
            raise WorkspaceError(
                f"no server has {workspace} open; start one with `conicon ez serve`"
            ) from None
        except OSError as error:
            raise WorkspaceError(f"cannot connect to {path}: {error.strerror}") from None
        try:
            return _Relay(link, console).run(name)
        finally:
            console.set_raw(False)
            console.flush()


class _Relay:
    def __init__(self, link: socket.socket, console: Console) -> None:
        self._link = link
        self._console = console
        self._status: int | None = None

    def run(self, name: str) -> int:
        console, link, received = self._console, self._link, bytearray()
        signal_reader, signal_writer = os.pipe()
        os.set_blocking(signal_writer, False)
        signal.set_wakeup_fd(signal_writer, warn_on_full_buffer=False)
        for number in (signal.SIGINT, signal.SIGWINCH, signal.SIGTERM):
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, lambda *_: None)
        self._send_size()
        interactive = b"1" if console.is_interactive else b"0"
        self._send(wire.HELLO, b" ".join((wire.VERSION, interactive, os.fsencode(name))))
        while self._status is None and not console.lost:
            descriptors = [link.fileno(), signal_reader, *[KEYBOARD] * console.is_wanted]
            ready = select.select(descriptors, [], [])[0]
            for caught in os.read(signal_reader, CHUNK) if signal_reader in ready else ():
                self._pass_on(caught)
            if KEYBOARD in ready:
                console.is_wanted = False
                self._send(wire.INPUT, console.read_some())
            if link.fileno() in ready:
                received += self._receive()
                for kind, payload in wire.messages(received):
                    self._handle_message(kind, payload.decode("latin-1"))
                console.flush()
        return self._status or 0

    def _receive(self) -> bytes:
        with suppress(OSError):
            if data := self._link.recv(CHUNK):
                return data
        raise WorkspaceError("the connection to the server was lost")

    def _send(self, kind: bytes, payload: bytes = b"") -> None:
        with suppress(OSError):  # reading will tell why
            self._link.sendall(wire.message(kind, payload))

    def _send_size(self) -> None:
        self._send(wire.SIZE, b"%d %d" % self._console.size())

    def _pass_on(self, caught: int) -> None:
        if caught == signal.SIGINT:
            self._send(wire.INTERRUPT)
        elif caught in (signal.SIGWINCH, signal.SIGCONT):
            self._send_size()
        elif caught == signal.SIGTERM:
            self._status = 128 + caught

    def _handle_message(self, kind: bytes, text: str) -> None:
        if kind == wire.OUTPUT:
            self._console.write(text)
        elif kind == wire.ERROR:
            self._console.complain(text)
        elif kind == wire.WANT:
            self._console.is_wanted = True
        elif kind == wire.RAW:
            self._console.set_raw(bool(text))
        elif kind == wire.EXIT:
            self._status = int(text)
