"""The .pyc files that `conicon compile` writes.

One is a real Python module that calls `start` with a payload, and both the name and the signature
of `start` are permanent. The payload has the image, the version of the interface that the image was
compiled for, and the sources. If the interface has changed since, the sources are compiled again,
and the result is kept in the cache.
"""

from __future__ import annotations

import marshal
import sys
import zlib

from conicon.artifacts import storage
from conicon.artifacts.fingerprints import compiler_version, interface_version
from conicon.artifacts.vetting import vet_python
from conicon.compiler.options import Options
from conicon.runtime.cpython import extension_suffix
from conicon.runtime.host import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.program import Image

# Raise this only if the layout of the payload changes, and keep reading the older ones.
FORMAT_VERSION = 1

EXECUTABLE_HEADING = b"#!/bin/sh\n# A program compiled by conicon.\n"

_MARK = b"conicon compiled program\0"
_KIND = "recompiled"
_HEADER_BYTES = 16
_NUMBER_BYTES = 4

_MODULE = """\
try:
    from conicon.compiled import start
except ImportError:
    raise SystemExit("this program needs the conicon package: install it for this Python") from None
start(__name__, "PAYLOAD")
"""


class Unusable(Exception):
    pass


def _python_tag(is_native: bool) -> str:
    """Which Pythons can run an image. Native code also needs the same kind of machine."""
    return extension_suffix() if is_native else sys.implementation.cache_tag


def build_payload(image: Image, path: str, sources: dict[str, bytes], options: Options) -> bytes:
    # The outer parts hold no code, so that any version of Python can unmarshal them.
    origin = zlib.compress(marshal.dumps((path, sources, options.as_dict()), 4))
    parts = interface_version(), _python_tag(options.native), marshal.dumps(image), origin
    body = marshal.dumps(parts, 4)
    numbers = FORMAT_VERSION, len(body), zlib.crc32(body)
    return _MARK + b"".join(number.to_bytes(_NUMBER_BYTES) for number in numbers) + body


def build(image: Image, path: str, sources: dict[str, bytes], options: Options) -> bytes:
    from importlib.util import MAGIC_NUMBER

    payload = build_payload(image, path, sources, options)
    code = compile(_MODULE, path, "exec")
    code = code.replace(co_consts=tuple(payload if c == "PAYLOAD" else c for c in code.co_consts))
    return MAGIC_NUMBER.ljust(_HEADER_BYTES, b"\0") + marshal.dumps(code)


def is_compiled(path: str, content: bytes) -> bool:
    has_heading = content[2:8] == b"\r\n\0\0\0\0" or content.startswith(EXECUTABLE_HEADING)
    return path.endswith(".pyc") or (has_heading and _MARK in content)


def _parts(path: str, content: bytes) -> tuple[int, str, bytes, bytes]:
    _, mark, rest = content.partition(_MARK)
    if not mark:
        raise Unusable(f"{path} was not written by `conicon compile`, or is damaged")
    version, length, checksum = (int.from_bytes(rest[i : i + _NUMBER_BYTES]) for i in (0, 4, 8))
    if version > FORMAT_VERSION:
        raise Unusable(f"{path} was written by a newer conicon, or is damaged")
    body = rest[3 * _NUMBER_BYTES :][:length]
    if not body or zlib.crc32(body) != checksum:
        raise Unusable(f"{path} is damaged: compile its source again")
    interface, python, image, origin = marshal.loads(body)
    return interface, python, image, origin


def read_sources(path: str, content: bytes) -> tuple[str, dict[str, bytes], dict[str, object]]:
    """The path of the main file, the content of each, and the options."""
    main, sources, options = marshal.loads(zlib.decompress(_parts(path, content)[3]))
    return main, sources, options


def read(path: str, content: bytes, changes: dict[str, object] | None = None) -> Image:
    """The image in a whole file or in its payload, with some of its options changed."""
    interface, python, image, origin = _parts(path, content)
    changes = changes or {}
    if changes and changes.items() <= read_sources(path, content)[2].items():
        changes = {}
    is_ours = python in (_python_tag(False), _python_tag(True))
    if not changes and is_ours and interface == interface_version():
        loaded: Image = marshal.loads(image)
        return loaded
    key = origin + ascii(changes).encode() + compiler_version()
    current: Image | None = storage.fetch(_KIND, key)
    if current is None:
        main, sources, options = read_sources(path, content)
        current = _compile_again(path, main, sources, options | changes)
        storage.store(_KIND, key, current)
    return current


def _compile_again(
    name: str, path: str, sources: dict[str, bytes], options: dict[str, object]
) -> Image:
    from conicon.compiler.diagnostics import CompileError
    from conicon.compiler.pipeline import Compilation
    from conicon.compiler.syntax.source import Files

    try:
        return Compilation(path, Files(sources, sealed=True), Options.from_dict(options)).image
    except CompileError as error:
        hint = error.hint and f"\nhint: {error.hint}"
        raise Unusable(f"cannot bring {name} up to date: {error.message}{hint}") from None


def start(module_name: str, payload: bytes) -> None:
    if module_name != "__main__":
        return
    try:
        from conicon.runtime.host import launch

        image = read(sys.argv[0], payload)
    except Unusable as error:
        raise SystemExit(f"conicon: {error}") from None
    except KeyboardInterrupt:
        from signal import SIGINT

        from conicon.runtime.host.exits import die_of

        die_of(SIGINT)
    except Exception as error:
        if memory.is_exhaustion(error):
            raise SystemExit("conicon: out of memory") from None
        raise
    vet_python()
    launch.run(image, sys.argv[0], sys.argv[1:])
