"""Compiling a file with every procedure exported."""

import os
from typing import TYPE_CHECKING

from conicon.artifacts import cache, pyc, storage
from conicon.artifacts.fingerprints import compiler_version
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.host_limits import recursion_limit
from conicon.compiler.options import Options, default_dialect, search_path
from conicon.embedding.errors import Error
from conicon.runtime.cpython import RLock

if TYPE_CHECKING:
    from conicon.runtime.program import Image

_KIND = "exported"
_COMPILER_FRAMES = 32_000


class _CompilerLock:
    """The compiler has caches that only one thread at a time may fill."""

    def renew(self) -> None:
        self.lock = RLock()


_compiler = _CompilerLock()
_compiler.renew()
os.register_at_fork(after_in_child=_compiler.renew)


class _Exporting(Options):
    """Keeps these images apart in the cache from those that `conicon run` makes."""

    def as_dict(self) -> dict[str, object]:
        return {**super().as_dict(), _KIND: True}


def image_of(
    path: str, dialect: str, linked: tuple[str, ...] = (), native: bool = False
) -> "Image":
    try:
        with open(path, "rb") as file:
            content = file.read()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise Error(f"cannot read {path}: {reason}", file=path) from error
    if pyc.is_compiled(path, content):
        if linked:
            raise Error(f"{path} is already compiled, so nothing can be linked with it", file=path)
        return _of_compiled(path, content, native)
    try:
        dialect = dialect or default_dialect()
    except ValueError as error:
        raise Error(str(error), file=path) from None
    options = _Exporting(
        dialect,
        link_path=search_path("IPATH"),
        include_path=search_path("LPATH"),
        linked=linked,
        native=native,
    )
    entry = cache.fetch(path, content, options)
    if entry is None:
        image, seen = _compile(path, {path: content}, options, sealed=False)
        cache.store(path, seen, options, entry := (image, ""))
    return entry[0]


def _of_compiled(path: str, content: bytes, native: bool) -> "Image":
    """Compile a .pyc again from its sources: its own image is specialised to what `main` does."""
    try:
        name, sources, options = pyc.read_sources(path, content)
    except pyc.Unusable as error:
        raise Error(str(error), file=path) from None
    if native:
        options["native"] = True
    key = content + bytes([native]) + compiler_version()
    image: Image | None = storage.fetch(_KIND, key)
    if image is None:
        image, _ = _compile(name, sources, Options.from_dict(options), sealed=True)
        storage.store(_KIND, key, image)
    return image


def _compile(
    path: str, sources: dict[str, bytes], options: Options, sealed: bool
) -> tuple["Image", dict[str, bytes | None]]:
    with _compiler.lock:
        from conicon.compiler.pipeline import Compilation
        from conicon.compiler.syntax.source import Files

        files = Files(sources, sealed)
        try:
            with recursion_limit(_COMPILER_FRAMES):
                return Compilation(path, files, options, exported=True).image, files.seen
        except CompileError as error:
            at = error.position
            report = f"{at.place() if at else path}: {error.message}"
            report += error.hint and f"\nhint: {error.hint}"
            raise Error(
                error.message, None, at.file if at else path, at and at.line, report
            ) from None
        except RecursionError:
            raise Error(f"{path} is nested too deeply to compile here", file=path) from None
