"""Compiled programs, kept for as long as nothing that made them has changed."""

from __future__ import annotations

import sys
from zlib import crc32

from conicon.artifacts import storage
from conicon.artifacts.fingerprints import compiler_version
from conicon.compiler.options import Options
from conicon.runtime.cpython import extension_suffix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from conicon.runtime.program import Image

    # The image, and the notes and warnings to show on standard error before it runs.
    Entry: TypeAlias = tuple[Image, str]
else:
    Entry = tuple

_KIND = "program"


def fetch(path: str, content: bytes, options: Options) -> Entry | None:
    stored = storage.fetch(_KIND, _key(path, content, options))
    if stored is None:
        return None
    compiler, files, entry = stored
    if compiler != compiler_version():
        return None
    current = all((content if name == path else _read(name)) == old for name, old in files.items())
    return entry if current else None


def store(path: str, files: dict[str, bytes | None], options: Options, entry: Entry) -> None:
    """`files` has None for each missing path that was tried: creating one makes the entry stale."""
    storage.store(_KIND, _key(path, files[path], options), (compiler_version(), files, entry))


def _key(path: str, content: bytes | None, options: Options) -> bytes:
    """The other files, which may depend on the working directory, are checked after a hit."""
    python = sys.version, extension_suffix() if options.native else ""
    return ascii((path, crc32(content or b""), options.as_dict(), python)).encode()


def _read(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return file.read()
    except (OSError, ValueError):
        return None
