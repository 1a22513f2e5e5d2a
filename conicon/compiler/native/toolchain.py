"""Running the system's C compiler.

The library is compiled once for each Python and compiler, and its object file is kept in the cache.
Each build has a directory of its own, and only its finished result is stored. So two builds at
once, or one that is killed, cannot damage the cache.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from conicon.artifacts import storage
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.native.library import library_unit
from conicon.compiler.native.versions import LIBRARY, library_sources
from conicon.runtime.cpython import IS_TESTED

_KIND = "library"
_COMMON_FLAGS = (
    "-std=gnu11",
    "-fPIC",
    "-fvisibility=hidden",
    "-fwrapv",
    "-fno-strict-aliasing",
    "-ffp-contract=off",  # a fused multiply and add would round differently from Python
    "-DNDEBUG",
    "-pipe",
)
_LIBRARY_FLAGS = ("-O2",)
_PROGRAM_FLAGS = ("-O1",)  # programs spend their time in the library, so more would gain little
_LINES_OF_COMPLAINT = 12
_WITHOUT_NATIVE = "or leave out --native"


class Toolchain:
    """Raises `CompileError` if something that it needs is missing. CC and CFLAGS are heeded."""

    def __init__(self) -> None:
        if not IS_TESTED or sys.maxsize < 1 << 62:
            raise CompileError("native code needs a 64-bit CPython from 3.11 to 3.13")
        includes = [f"-I{directory}" for directory in (*_python_headers(), LIBRARY)]
        self._command = [*_compiler(), *_COMMON_FLAGS, *includes]
        self._user_flags = _words_of("CFLAGS")

    def library(self) -> bytes:
        """The library's object file."""
        unit, compiler = library_unit(), os.stat(self._command[0])
        causes = unit, library_sources(), self._command, self._user_flags, _LIBRARY_FLAGS
        key = sha256(ascii((causes, compiler.st_mtime_ns, sys.version)).encode()).digest()
        built: bytes | None = storage.fetch(_KIND, key)
        if built is None:
            with _workshop() as directory:
                (directory / "library.c").write_text(unit, encoding="ascii")
                built = self._run(directory, *_LIBRARY_FLAGS, "-c", "library.c")
            storage.store(_KIND, key, built)
        return built

    def extension(self, source: str, library: bytes) -> bytes:
        lookup = ("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()
        with _workshop() as directory:
            (directory / "program.c").write_text(source, encoding="ascii")
            (directory / "library.o").write_bytes(library)
            inputs = "program.c", "library.o", "-lm"
            return self._run(directory, *_PROGRAM_FLAGS, "-shared", *lookup, *inputs)

    def _run(self, directory: Path, *words: str) -> bytes:
        done = subprocess.run(
            [*self._command, *words, *self._user_flags, "-o", "built"],
            cwd=directory,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        if done.returncode:
            said = done.stdout.decode(errors="replace").splitlines()[:_LINES_OF_COMPLAINT]
            message = f"the C compiler, {self._command[0]}, ended with status {done.returncode}"
            raise CompileError(message, hint=" ".join(said))
        return (directory / "built").read_bytes()


@contextmanager
def _workshop() -> Iterator[Path]:
    try:
        with TemporaryDirectory(prefix="conicon-") as directory:
            yield Path(directory)
    except OSError as error:
        place = f": {error.filename}" if error.filename else ""
        raise CompileError(f"cannot build native code: {error.strerror}{place}") from None


def _words_of(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise CompileError(f"cannot read {variable}: {str(error).lower()}") from None


def _compiler() -> list[str]:
    if chosen := _words_of("CC"):
        if path := shutil.which(chosen[0]):
            return [os.path.abspath(path), *chosen[1:]]
        raise CompileError(f"CC names {chosen[0]}, and there is no such command")
    for name in ("cc", "gcc", "clang"):
        if path := shutil.which(name):
            return [os.path.abspath(path)]
    raise CompileError(
        "native code needs a C compiler, and none of cc, gcc and clang is on PATH",
        hint="install one (`apt install gcc`, `dnf install gcc`, or on macOS"
        f" `xcode-select --install`), name one in CC, {_WITHOUT_NATIVE}",
    )


def _python_headers() -> list[str]:
    directories = [sysconfig.get_path(name) for name in ("include", "platinclude")]
    if not os.path.exists(os.path.join(directories[0], "Python.h")):
        version = sysconfig.get_python_version()
        raise CompileError(
            f"native code needs Python's C headers, and there is no Python.h in {directories[0]}",
            hint=f"install them (`apt install python{version}-dev` or"
            f" `dnf install python3-devel`), {_WITHOUT_NATIVE}",
        )
    return [*dict.fromkeys(directories)]
