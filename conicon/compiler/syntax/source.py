"""Reading source files as people save them."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import conicon.stdlib
from conicon.compiler.diagnostics import CompileError, Position

OWN_LIBRARY = conicon.stdlib.__path__[0]

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_DOS_END_OF_FILE = b"\x1a"


@dataclass(frozen=True)
class Source:
    """`text` holds bytes as Latin-1 characters, and its lines end in a newline alone."""

    path: str
    text: str


def decode(path: str, data: bytes) -> Source:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            data = _to_utf8(path, data, encoding)
            break
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END_OF_FILE)
    while b"\r\n" in data:
        data = data.replace(b"\r\n", b"\n")
    if data.count(b"\r") >= data.count(b"\n"):  # otherwise they are characters in literals
        data = data.replace(b"\r", b"\n")
    return Source(path, data.decode("latin-1"))


def _to_utf8(path: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace").encode().decode("latin-1")
        line = before.rpartition("\n")[2]
        position = Position(path, before.count("\n") + 1, len(line), 1, line)
        message = f"the file is marked as {encoding}, but this is not valid {encoding}"
        raise CompileError(message, position) from None


class Files:
    """The compiler's only way to the disk.

    `seen` has the content of every path that was tried, or None where there was no file. So it
    tells whether a compilation is still good, and it is enough to repeat one without the disk.
    """

    def __init__(
        self, seen: Mapping[str, bytes | None] | None = None, sealed: bool = False
    ) -> None:
        self.seen = dict(seen or {})
        self.sealed = sealed

    def contents(self) -> dict[str, bytes]:
        """The files that were there."""
        return {path: content for path, content in self.seen.items() if content is not None}

    def read(self, path: str, wanted_at: Position | None = None) -> Source | None:
        # Our own libraries are always there, though not where they were when `seen` was made.
        if path not in self.seen and (not self.sealed or os.path.dirname(path) == OWN_LIBRARY):
            try:
                with open(path, "rb") as file:
                    self.seen[path] = file.read()
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
                self.seen[path] = None
            except OSError as error:
                raise CompileError(f"cannot read {path}: {error.strerror}", wanted_at) from None
        data = self.seen.get(path)
        return None if data is None else decode(path, data)

    def find(
        self, name: str, directories: Iterable[str], wanted_at: Position | None
    ) -> Source | None:
        """`name` is as the program spells it, in bytes."""
        file_name = os.fsdecode(name.encode("latin-1"))
        for directory in directories:
            source = self.read(os.path.join(directory, file_name), wanted_at)
            if source is not None:
                return source
        return None
