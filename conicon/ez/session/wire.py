"""What a client and the server say to each other: a letter, a length, and that many bytes."""

from __future__ import annotations

import os
import socket
from collections.abc import Callable, Iterator

from conicon.ez.storage.file import WorkspaceError

VERSION = b"1"

# From the client
HELLO = b"H"  # the version, whether it is interactive, and its name, with a space between each
INPUT = b"I"  # answers a WANT; empty at the end of the input
SIZE = b"S"  # columns and rows
INTERRUPT = b"C"
# From the server
OUTPUT, ERROR = b"O", b"E"
WANT = b"W"
RAW = b"R"  # empty for cooked
EXIT = b"X"  # the status

_HEADER = 5
_LONGEST_ADDRESS = 100


def message(kind: bytes, payload: bytes = b"") -> bytes:
    return kind + len(payload).to_bytes(_HEADER - 1) + payload


def messages(received: bytearray) -> Iterator[tuple[bytes, bytes]]:
    """Takes out those that are complete."""
    while len(received) >= (stop := _HEADER + int.from_bytes(received[1:_HEADER])):
        kind, payload = bytes(received[:1]), bytes(received[_HEADER:stop])
        del received[:stop]
        yield kind, payload


def socket_path(workspace: str) -> str:
    return os.path.realpath(workspace) + ".sock"


def attach(action: Callable[[str], object], path: str) -> None:
    """Binds or connects. A socket's address is short, so a long path is reached in two steps."""
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        action(path)
        return
    directory, name = os.path.split(path)
    if len(os.fsencode(name)) > _LONGEST_ADDRESS:
        raise WorkspaceError(f"{name} is too long a name for a socket; rename the workspace")
    here = os.getcwd()
    os.chdir(directory)
    try:
        action(name)
    finally:
        os.chdir(here)


def new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
