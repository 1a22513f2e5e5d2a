"""Where `link`, `$include` and the command line look for a file."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from conicon.compiler.diagnostics import CompileError, Position, readable
from conicon.compiler.link.objects import is_object, is_ucode, unlinkable
from conicon.compiler.options import Options
from conicon.compiler.syntax.source import OWN_LIBRARY, Files, Source

_INSTALLATIONS = ("/usr/local/icon", "/opt/icon")
_PROCEDURE_PARTS = ("procs", "gprocs")
_HEADER_PARTS = ("incl", "gincl")

# Where Debian, and Icon's own installation, put the sources of the Icon Program Library.
INSTALLED_LIBRARIES = (
    "/usr/lib/icon-ipl",
    "/usr/local/lib/icon-ipl",
    *(f"{home}/ipl/{part}" for home in _INSTALLATIONS for part in _PROCEDURE_PARTS),
)

SOURCE, OBJECT = ".icn", ".u1"

_SUFFIX = re.compile(r"\.(u[12]?|icn)$")
_COMPILED_PROGRAM = "conicon compiled program\0"


class Found(NamedTuple):
    file: Source  # a source or an object file
    is_icon: bool = False  # because of where it lies


class _Place(NamedTuple):
    directory: str
    suffixes: tuple[str, ...]
    is_icon: bool = False


def stem_of(name: str) -> str:
    return _SUFFIX.sub("", name)


def identity(source: Source) -> tuple[str, str]:
    """Copies of a file in two directories are the same file."""
    return os.path.basename(source.path), source.text


def find_linked(
    stem: str,
    linker: Source | None,
    position: Position | None,
    files: Files,
    options: Options,
    named: str = "",
) -> Found:
    """What `link stem` means in the file `linker`. `stem` is in bytes, as the program spells it."""
    foreign = None
    for place in _places(os.path.dirname(linker.path) if linker else "", options):
        for suffix in place.suffixes:
            file = files.find(stem + suffix, (place.directory,), position)
            # A program may have the name of a library that it links.
            if file is None or (linker and identity(file) == identity(linker)):
                continue
            if suffix == SOURCE or is_object(file):
                return Found(file, place.is_icon)
            foreign = foreign or file
            if SOURCE not in place.suffixes:
                # icont would have linked this one, so no library may take its place.
                source = files.find(stem + SOURCE, (place.directory,), position)
                if source is None or not is_ucode(file):
                    raise unlinkable(file, position)
                return Found(source)
    if foreign is not None:
        raise unlinkable(foreign, position)
    name = readable(stem)
    start = "beside this file" if linker else "in the working directory"
    hint = f"conicon looks for {name}.icn and {name}.u1 {start}, on IPATH and in the libraries"
    raise CompileError(f'cannot find "{named or name + SOURCE}"', position, hint)


def find_named(name: str, files: Files, options: Options) -> Found:
    """A file that the command line adds. One that is not there is sought as `link` would."""
    if files.seen.get(name) is not None:
        candidates = [name]  # such as standard input
    elif name.endswith((".u", ".u2")):
        candidates = [stem_of(name) + OBJECT]
    else:
        candidates = [name] if _SUFFIX.search(name) else [name + SOURCE, name]
    file = next(filter(None, map(files.read, candidates)), None)
    if file is None:
        stem = os.fsencode(stem_of(name)).decode("latin-1")
        return find_linked(stem, None, None, files, options, name)
    if _COMPILED_PROGRAM in file.text:
        raise CompileError(f"{file.path} is a compiled program: link its source instead")
    return Found(file)


def _places(beside: str, options: Options) -> Iterator[_Place]:
    libraries = (*_beside(options.link_path, _PROCEDURE_PARTS), *INSTALLED_LIBRARIES)
    installed = [_Place(directory, (SOURCE,), True) for directory in libraries]
    if options.objects_first:
        # icont links only what has been translated, so a stray source must not hide a library.
        yield _Place("", (OBJECT,))
        yield from (_Place(each, (OBJECT, SOURCE), True) for each in options.link_path)
        yield from installed
        yield _Place("", (SOURCE,))
        yield _Place(beside, (OBJECT, SOURCE))
        yield _Place(OWN_LIBRARY, (SOURCE,))
    else:
        # An object file must not hide the source of a nearby file that the user is editing.
        yield from (_Place(each, (SOURCE,)) for each in (beside, ""))
        yield from (_Place(each, (SOURCE, OBJECT)) for each in (beside, ""))
        yield from (_Place(each, (SOURCE, OBJECT), True) for each in options.link_path)
        yield _Place(OWN_LIBRARY, (SOURCE,))
        yield from installed


def _beside(path: tuple[str, ...], parts: tuple[str, ...]) -> list[str]:
    """A path often names the lib directory of an Icon installation, whose sources lie elsewhere."""
    return [os.path.join(directory, os.pardir, "ipl", part) for directory in path for part in parts]


def header_path(options: Options) -> tuple[str, ...]:
    """Where `$include` looks: on LPATH, and then wherever the library's headers may be."""
    named = (*options.include_path, *options.link_path)
    siblings = [
        os.path.join(os.path.dirname(directory.rstrip(os.sep)), part)
        for directory in (*options.link_path, *INSTALLED_LIBRARIES)
        if os.path.basename(directory.rstrip(os.sep)) in _PROCEDURE_PARTS
        for part in _HEADER_PARTS
    ]
    libraries = (*_beside(named, _HEADER_PARTS), *siblings, *INSTALLED_LIBRARIES)
    return (*dict.fromkeys((*named, *libraries)),)
