"""The user's cache directory. Any failure to read or write it is treated as a cache miss.

An entry holds a checksum, its whole key and a marshalled value. It is written under another name
and then renamed, so a reader never sees half of one.
"""

from __future__ import annotations

import marshal
import os
import sys
from zlib import adler32, crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHECKSUM_BYTES = 8
_MOST_ENTRIES = 500

_this_user = getattr(os, "geteuid", os.getuid)  # Pyodide has only the second


def directory() -> str:
    chosen = os.environ.get("CONICON_CACHE")
    if chosen:
        return chosen
    base = os.environ.get("XDG_CACHE_HOME") or os.path.join(os.path.expanduser("~"), ".cache")
    return os.path.join(base, "conicon")


def _checksum(data: bytes) -> bytes:
    return (crc32(data) << 32 | adler32(data)).to_bytes(_CHECKSUM_BYTES)


def _path(kind: str, key: bytes) -> str:
    return os.path.join(
        directory(), f"{kind}-{_checksum(key).hex()}.{sys.implementation.cache_tag}"
    )


def fetch(kind: str, key: bytes) -> Any:
    """What was stored under a key, or None."""
    try:
        with open(_path(kind, key), "rb") as file:
            if os.fstat(file.fileno()).st_uid != _this_user():
                return None  # it holds code, so only this user's own will do
            checksum, data = file.read(_CHECKSUM_BYTES), file.read()
        if checksum != _checksum(data):
            return None
        stored_key, value = marshal.loads(data)
    except (OSError, EOFError, ValueError, TypeError):
        return None
    return value if stored_key == key else None


def store(kind: str, key: bytes, value: Any) -> None:
    data = marshal.dumps((key, value))
    try:
        os.makedirs(directory(), 0o700, exist_ok=True)
        write_atomically(_path(kind, key), _checksum(data) + data)
        _evict_oldest(kind)
    except OSError:
        pass


def write_atomically(path: str, data: bytes, mode: int = 0o666) -> None:
    draft = f"{path}.{os.urandom(6).hex()}.tmp"
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
        os.replace(draft, path)
    finally:
        if os.path.lexists(draft):
            os.remove(draft)


def _evict_oldest(kind: str) -> None:
    entries = [entry for entry in os.scandir(directory()) if entry.name.startswith(kind + "-")]
    if len(entries) > _MOST_ENTRIES:
        entries.sort(key=lambda entry: entry.stat().st_mtime)
        for entry in entries[: _MOST_ENTRIES // 5]:
            os.remove(entry.path)
