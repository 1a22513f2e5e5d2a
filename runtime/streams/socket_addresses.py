"""The addresses of sockets: looking up hosts, and the files of Unix sockets."""

from __future__ import annotations

import errno
import os
import socket
from stat import S_ISSOCK

from conicon.runtime.host.exits import at_exit, clean_up_on_signals
from conicon.runtime.streams.jobs import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Candidate = tuple[int, int, Any]  # a family, a kind of socket, and an address

# The files that our listeners have made, with the device and inode of each.
_files: dict[bytes, tuple[int, int]] = {}


def name_of(address: Any) -> str:
    if not isinstance(address, tuple):
        return os.fsencode(address or "").decode("latin-1")
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def look_up(host: str, port: int | None, datagrams: bool = False) -> list[Candidate]:
    """Where to try, in order. With no port, `host` is the path of a Unix socket."""
    name = host.encode("latin-1")
    if b"\0" in name[port is None :]:  # on Linux, a path that begins with it has no file
        raise ValueError(host)
    kind = socket.SOCK_DGRAM if datagrams else socket.SOCK_STREAM
    if port is None:
        return [(socket.AF_UNIX, kind, name)]
    try:
        found = socket.getaddrinfo(name, port, type=kind, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        found = Job(lambda: socket.getaddrinfo(name, port, type=kind)).result()
    return [(family, kind, address) for family, *_, address in found]


def ipv4_first(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate[0] != socket.AF_INET)


def _identity(path: bytes) -> tuple[int, int]:
    status = os.lstat(path)
    return status.st_dev, status.st_ino


def _is_abandoned(path: bytes) -> bool:
    """Whether a file is a socket that no program has open.

    The probe is of the wrong kind on purpose, so that a living server never sees it.
    """
    if not S_ISSOCK(os.lstat(path).st_mode):
        return False
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(path) == errno.ECONNREFUSED


def _remove(path: bytes) -> None:
    try:
        if _files.pop(path, None) == _identity(path):  # or another program has replaced it
            os.unlink(path)
    except OSError:
        pass


def _remove_all() -> None:
    for path in list(_files):
        _remove(path)


class SocketFile:
    """Binds a Unix socket. Its file goes when this object does, or when the program ends."""

    def __init__(self, endpoint: socket.socket, path: bytes) -> None:
        self._path = b""
        has_file = not path.startswith(b"\0")
        if has_file and os.path.lexists(path) and _is_abandoned(path):
            os.unlink(path)
        endpoint.bind(path)
        if has_file:
            # The program may change its directory.
            self._path = path if os.path.isabs(path) else os.path.join(os.getcwdb(), path)
            _files[self._path] = _identity(path)
            clean_up_on_signals()
            at_exit(_remove_all)

    def remove(self) -> None:
        path, self._path = self._path, b""
        if path:
            _remove(path)

    def __del__(self) -> None:
        self.remove()
