"""What the commands that compile have in common: their files, their remarks and their output."""

import os
from collections.abc import Iterable, Iterator

from conicon.artifacts import pyc
from conicon.artifacts.storage import write_atomically
from conicon.cli.inputs import complain, read_main_file
from conicon.cli.rendering import printable
from conicon.compiler.options import WARN_OF_UNDECLARED
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.source import Files


def read_files(names: list[str]) -> tuple[list[str], Files]:
    """The paths of the files that a command names, and their contents."""
    contents = dict(map(_read_source, dict.fromkeys(names)))
    return [*contents], Files(contents)


def _read_source(name: str) -> tuple[str, bytes]:
    """NAME means NAME.icn even after that has been compiled to NAME."""
    path, content = read_main_file(name)
    if pyc.is_compiled(path, content) and os.path.isfile(path + ".icn"):
        return read_main_file(path + ".icn")
    return path, content


def remarks_on(compilation: Compilation) -> str:
    return note_on(compilation) + warnings_on(compilation)


def note_on(compilation: Compilation) -> str:
    return compilation.note.text and f"conicon: {printable(compilation.note.text)}\n"


def warnings_on(compilation: Compilation) -> str:
    return "".join(f"{printable(warning)}\n" for warning in _undeclared(compilation))


def _undeclared(compilation: Compilation) -> Iterator[str]:
    """In icont's words, for the procedures that are reached in files translated with -u."""
    units = [unit for unit in compilation.units if WARN_OF_UNDECLARED in unit.requests]
    reached = {procedure.syntax: procedure for procedure in compilation.program.procedures}
    for syntax in (each for unit in units for each in unit.procedures() if each in reached):
        declared: list[tree.Name] = syntax.parameters + syntax.locals
        for name in [*reached[syntax].locals][len(declared) :]:
            file = syntax.position.file
            yield f'{file}: "{name}": undeclared identifier, procedure {syntax.name}'


def write_program(
    output: str, path: str, files: Files, compilation: Compilation, executable: bool
) -> int:
    """Gives the exit status."""
    sources = files.contents()
    parts = compilation.image, path, sources, compilation.options
    if not executable:
        return write_file(output, pyc.build(*parts), sources)

    from conicon.artifacts import executables

    return write_file(output, executables.build(pyc.build_payload(*parts)), sources, 0o777)


def write_file(output: str, data: bytes, sources: Iterable[str], mode: int = 0o666) -> int:
    """Gives the exit status."""
    exists = os.path.exists(output)
    if exists and any(os.path.exists(s) and os.path.samefile(output, s) for s in sources):
        return complain(f"will not write over the source file {output}")
    try:
        if exists and not os.path.isfile(output):
            with open(output, "wb") as device:  # such as /dev/null, which must not be replaced
                device.write(data)
        else:
            write_atomically(os.path.realpath(output), data, mode)
    except OSError as error:
        return complain(f"cannot write {output}: {error.strerror}")
    return 0
