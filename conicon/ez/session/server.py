"""Sharing a workspace between clients, over a Unix socket that only its owner can open."""

from __future__ import annotations

import os
import select
import signal
import socket
import stat
from contextlib import suppress
from functools import partial

from conicon.ez.kernel.clients import ANONYMOUS
from conicon.ez.kernel.process import CONSOLE
from conicon.ez.kernel.reports import as_bytes
from conicon.ez.kernel.terminal import Terminal
from conicon.ez.session import wire
from conicon.ez.session.console import CHUNK, Log
from conicon.ez.session.loop import Loop, PollHandlers
from conicon.ez.session.shell import FAILED, INTERRUPTED, Prompt
from conicon.ez.storage.file import WorkspaceError
from conicon.ez.storage.workspace import Workspace

_MOST_UNSENT = 1 << 18
_MOST_RECEIVED = 1 << 20  # of one message, which no client of ours comes near


class Connection(Terminal):
    def __init__(self, link: socket.socket) -> None:
        super().__init__()
        link.setblocking(False)
        self.link = link
        self.shell: Prompt | None = None
        self.received, self.unsent = bytearray(), bytearray()
        self.dimensions = super().size()
        self.has_asked = False
        self.is_leaving = False  # it is closed once all has been sent
        self.is_broken = False

    def send(self, kind: bytes, text: str = "") -> None:
        if not self.is_broken and not self.is_leaving:
            self.unsent += wire.message(kind, text.encode("latin-1"))

    def write(self, text: str) -> None:
        self.send(wire.OUTPUT, text)

    def complain(self, text: str) -> None:
        self.send(wire.ERROR, text)

    def set_raw(self, raw: bool) -> None:
        if raw != self.is_raw:
            self.send(wire.RAW, "raw" * raw)
        super().set_raw(raw)

    def size(self) -> tuple[int, int]:
        return self.dimensions

    def is_congested(self) -> bool:
        return len(self.unsent) > _MOST_UNSENT and not self.is_broken

    def dismiss(self, status: int, reason: str = "") -> None:
        self.complain(reason and f"conicon: {reason}\n")
        self.send(wire.EXIT, str(status))
        self.is_leaving = True

    def flush(self) -> None:
        if self.is_wanted and not self.has_asked:
            self.has_asked = True
            self.send(wire.WANT)
        try:
            if self.unsent:
                del self.unsent[: self.link.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.is_broken = True

    def read_some(self) -> None:
        try:
            data = self.link.recv(CHUNK)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self.received += data
        self.is_broken |= not data or len(self.received) > _MOST_RECEIVED


class Server(Loop):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, Log())
        self.scheduler.clients.admit(CONSOLE, self.console, workspace.system)
        self._path = wire.socket_path(workspace.file.path)
        self._connections: list[Connection] = []
        self._listener = wire.new_socket()
        self._is_listening = False

    def run(self) -> int:
        self.workspace.checkpoint()
        try:
            return super().run()
        finally:
            if self._is_listening:
                with suppress(OSError):
                    os.remove(self._path)
            for connection in self._connections:
                connection.dismiss(FAILED, "the server has stopped")
                connection.flush()

    def on_start(self) -> None:
        """The workspace is locked, so a socket that is there already was left by a crash."""
        umask = os.umask(0o177)
        try:
            if os.path.lexists(self._path) and stat.S_ISSOCK(os.lstat(self._path).st_mode):
                os.remove(self._path)
            wire.attach(self._listener.bind, self._path)
            self._listener.listen()
        except OSError as error:
            raise WorkspaceError(f"cannot listen on {self._path}: {error.strerror}") from None
        finally:
            os.umask(umask)
        self._listener.setblocking(False)
        self._is_listening = True
        self.console.complain(as_bytes(f"conicon: serving on {self._path}\n"))

    def poll_handlers(self) -> PollHandlers:
        poll_handlers: PollHandlers = {self._listener.fileno(): (select.POLLIN, self._accept)}
        for each in self._connections:
            events = select.POLLIN | (select.POLLOUT if each.unsent or each.is_leaving else 0)
            poll_handlers[each.link.fileno()] = events, partial(self._read_messages, each)
        return poll_handlers

    def _accept(self) -> None:
        with suppress(OSError):
            self._connections.append(Connection(self._listener.accept()[0]))

    def _read_messages(self, connection: Connection) -> None:
        connection.read_some()
        try:
            for kind, payload in wire.messages(connection.received):
                if not connection.is_leaving:
                    self._handle_message(connection, kind, payload)
        except ValueError:
            connection.dismiss(FAILED, "the server did not understand this client")

    def _handle_message(self, connection: Connection, kind: bytes, payload: bytes) -> None:
        if kind == wire.HELLO and not connection.shell:
            self._greet(connection, *payload.split(b" ", 2))
        elif kind == wire.SIZE:
            columns, rows = map(int, payload.split())
            connection.dimensions = columns, rows
        elif kind == wire.INPUT:
            connection.has_asked = False
            connection.receive(payload)
        elif kind == wire.INTERRUPT and connection.shell:
            connection.shell.interrupt()
        else:
            raise ValueError(kind)

    def _greet(self, connection: Connection, *words: bytes) -> None:
        version, interactive, given = words
        name = given.decode("latin-1") or ANONYMOUS + os.urandom(8).hex()
        if version != wire.VERSION:
            connection.dismiss(FAILED, "the server is from another release; restart it")
        elif name in self.scheduler.clients.terminals:
            connection.dismiss(FAILED, f"a client named {name} is connected already")
        else:
            connection.is_interactive = interactive == b"1"
            connection.shell = Prompt(self.workspace, name, connection)
            self.shells.append(connection.shell)

    def review(self) -> None:
        for each in [*self._connections]:
            shell = each.shell
            if shell and (each.is_broken or each.is_leaving or shell.status is not None):
                shell.hang_up()
                self.shells.remove(shell)
                del self.scheduler.clients.terminals[shell.name]
                self.scheduler.clients.forget_anonymous_clients()
                self.checkpoint()
                each.shell = None
                each.dismiss(FAILED if self.is_unsaved else shell.status or 0)
                self.scheduler.look_outside()
            if each.is_broken or (each.is_leaving and not each.unsent):
                each.link.close()
                self._connections.remove(each)

    def flush(self) -> None:
        super().flush()
        for connection in self._connections:
            connection.flush()

    def on_signal(self, number: int) -> None:
        self.status = INTERRUPTED if number == signal.SIGINT else 0
