"""The object files that `conicon-icont -c` writes in place of ucode.

NAME.u1 is three lines of ASCII: a heading with the format's number, the CRC-32 of the third line,
and a JSON object. That holds the source and all that it includes, and nothing that depends on a
version of Python or of conicon. NAME.u2 has only a heading, and exists because makefiles expect it.
"""

import re
from typing import NamedTuple
from zlib import crc32

from conicon.compiler.diagnostics import CompileError, Position
from conicon.compiler.syntax.source import Files, Source

# Raise this only if the layout changes, and keep reading the older ones.
FORMAT_VERSION = 1

_HEADING = "conicon object file, format "
_UCODE = re.compile(r"(proc \w+\n\t|version\tU|uid\t|\Z)")

COMPANION = f"{_HEADING}{FORMAT_VERSION}\nThe .u1 file of this name has the content.\n".encode()


class ObjectFile(NamedTuple):
    path: str  # of the source, as it was named then
    dialect: str
    requests: tuple[str, ...]  # see `Options.requests`
    include_path: tuple[str, ...]
    contents: dict[str, bytes]  # of the source and of each file that it includes, by path

    def files(self) -> Files:
        """What the preprocessor saw then, whatever is on the disk now."""
        return Files(self.contents, sealed=True)

    def encode(self) -> bytes:
        import json  # most compilations meet no object file

        texts = {path: content.decode("latin-1") for path, content in self.contents.items()}
        body = json.dumps({**self._asdict(), "contents": texts}).encode()
        return b"%s%d\n%08x\n%s\n" % (_HEADING.encode(), FORMAT_VERSION, crc32(body), body)


def is_object(file: Source) -> bool:
    return file.text.startswith(_HEADING)


def is_ucode(file: Source) -> bool:
    """Whether Icon's own translator wrote it. A file with no procedures has an empty .u1."""
    return file.path.endswith((".u", ".u1", ".u2")) and bool(_UCODE.match(file.text))


def unlinkable(file: Source, wanted_at: Position | None) -> CompileError:
    """The error for a .u1 file that is not ours."""
    if not is_ucode(file):
        return _damaged(file, wanted_at)
    message = f"{file.path} is ucode from Icon's own icont, which conicon cannot link"
    hint = "translate its source again with `conicon-icont -c`, or link the .icn file instead"
    return CompileError(message, wanted_at, hint)


def read_object(file: Source) -> ObjectFile:
    import json

    version, _, rest = file.text.removeprefix(_HEADING).partition("\n")
    checksum, _, body = rest.strip().partition("\n")
    try:
        if int(version) > FORMAT_VERSION:
            raise CompileError(f"{file.path} was written by a newer conicon, or is damaged")
        if int(checksum, 16) != crc32(body.encode("latin-1")):
            raise _damaged(file, None)
        fields = json.loads(body)
    except ValueError:
        raise _damaged(file, None) from None
    return ObjectFile(
        fields["path"],
        fields["dialect"],
        tuple(fields["requests"]),
        tuple(fields["include_path"]),
        {path: text.encode("latin-1") for path, text in fields["contents"].items()},
    )


def _damaged(file: Source, wanted_at: Position | None) -> CompileError:
    hint = "translate its source again with `conicon-icont -c`"
    return CompileError(f"{file.path} is damaged, or is not an object file", wanted_at, hint)
