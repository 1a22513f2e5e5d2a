"""Fingerprints of conicon's own files: versions that nobody has to remember to raise."""

from __future__ import annotations

import marshal
import os
from zlib import adler32, crc32

import conicon


def _sources(directories: list[str]) -> list[os.DirEntry[str]]:
    files = []
    for directory in directories:
        for entry in sorted(os.scandir(directory), key=lambda each: each.name):
            if entry.name.endswith((".py", ".c", ".h")):
                files.append(entry)
            elif "." not in entry.name and entry.name != "__pycache__" and entry.is_dir():
                directories.append(entry.path)
    return files


def _runtime_directories() -> list[str]:
    return [os.path.join(conicon.__path__[0], part) for part in ("runtime", "stdlib")]


def interface_version() -> int:
    """A checksum of the runtime and built-ins. It is the same wherever a release is installed."""
    pieces = []
    for entry in _sources(_runtime_directories()):
        with open(entry.path, "rb", buffering=0) as file:
            pieces.append(file.read())
    text = b"".join(pieces)
    return crc32(text) << 32 | adler32(text)


def compiler_version() -> bytes:
    """The sizes and times of all our modules. It is quick, because it reads no file."""
    own = conicon.__path__[0]
    statuses = [entry.stat() for entry in _sources([own])]
    stamps = [(status.st_mtime_ns, status.st_size) for status in statuses]
    return marshal.dumps((conicon.__version__, own, stamps), 2)
