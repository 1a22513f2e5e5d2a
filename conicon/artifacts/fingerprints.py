"""Fingerprints of conicon's own files: versions that nobody has to remember to raise."""

from __future__ import annotations

import marshal
import os
from zlib import adler32, crc32

import conicon
from conicon.artifacts import storage

_KIND = "interface"
_RUNTIME = ("runtime", "stdlib")

# The compiler and the runtime import nothing from these, so no compiled code depends on them.
APPLICATIONS = ("ez", "samples", "tools")


def _sources(directories: list[str], omitted: tuple[str, ...] = ()) -> list[str]:
    """`omitted` has the paths of directories to pass over."""
    files = []
    for directory in directories:
        for name in sorted(os.listdir(directory)):
            path = directory + os.sep + name
            if name.endswith((".py", ".c", ".h")):
                files.append(path)
            elif "." not in name and name != "__pycache__":
                if path not in omitted and os.path.isdir(path):
                    directories.append(path)
    return files


def _own(names: tuple[str, ...]) -> list[str]:
    return [conicon.__path__[0] + os.sep + name for name in names]


def interface_version() -> int:
    """A checksum of the runtime and built-ins. It is the same wherever a release is installed.

    Reading them all is slow, so the cache keeps it until one changes. That shows in a file's
    `st_ctime`, even if an installer has set its other times.
    """
    paths, key = _sources(_own(_RUNTIME)), os.fsencode(conicon.__path__[0])
    stamps = [(each.st_ctime_ns, each.st_mtime_ns, each.st_size) for each in map(os.stat, paths)]
    known: tuple[object, int] | None = storage.fetch(_KIND, key)
    if known is None or known[0] != stamps:
        storage.store(_KIND, key, known := (stamps, _checksum(paths)))
    return known[1]


def _checksum(paths: list[str]) -> int:
    pieces = []
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            pieces.append(file.read())
    text = b"".join(pieces)
    return crc32(text) << 32 | adler32(text)


def compiler_version() -> bytes:
    """The sizes and times of the modules that make and run programs. It reads no file."""
    own = conicon.__path__[0]
    paths = _sources([own], (*_own(APPLICATIONS),))
    stamps = [(each.st_mtime_ns, each.st_size) for each in map(os.stat, paths)]
    return marshal.dumps((conicon.__version__, own, stamps), 2)
