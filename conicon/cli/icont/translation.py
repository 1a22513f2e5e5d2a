"""What icont does with its files: preprocessing them, translating them, or linking a program."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from conicon.artifacts.vetting import vet_python
from conicon.cli.building import remarks_on, write_file, write_program
from conicon.cli.icont.arguments import Request
from conicon.cli.inputs import UnreadableFile, complain, read_main_file, show_remarks
from conicon.cli.progress import Progress
from conicon.cli.rendering import printable, show_error
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.link import objects
from conicon.compiler.link.program import Program
from conicon.compiler.link.search import OBJECT, find_named, header_path
from conicon.compiler.link.units import Loader, Unit, as_object
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.listing import format_tokens
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.source import Files, Source, decode
from conicon.runtime.cpython import freeze_heap
from conicon.runtime.declare import ICON
from conicon.runtime.host import launch


def translate(request: Request) -> int:
    """Gives the exit status, unless it goes on to run the program."""
    sys.set_int_max_str_digits(0)
    if "E" in request.flags:
        return _for_each_source(request, _preprocess)
    if _sources(request):
        _report(request, "Translating:")
    if "c" in request.flags:
        status = _for_each_source(request, _write_object)
        if _sources(request) and not status:
            _report(request, "No errors")
        return status
    try:
        return _link(request)
    except CompileError as error:
        show_error(error)
        return 1


def _sources(request: Request) -> list[str]:
    return [name for name in dict.fromkeys(request.files) if not name.endswith(OBJECT)]


def _for_each_source(request: Request, work: Callable[[Source, Files, Request], int]) -> int:
    """A fault in one file does not hold up the others."""
    status = 0
    for name in _sources(request):
        try:
            path, content = read_main_file(name, exactly=True)
            status |= work(decode(path, content), Files({path: content}), request)
        except UnreadableFile as error:
            status = complain(error)
        except CompileError as error:
            show_error(error)
            status = 1
    return status


def _preprocess(source: Source, files: Files, request: Request) -> int:
    tokens = Preprocessor(files, header_path(request.options())).tokens(source)
    sys.stdout.buffer.write(format_tokens(tokens, source.path).encode("latin-1"))
    return 0


def _write_object(source: Source, files: Files, request: Request) -> int:
    options = request.options()
    unit = Loader(files, options).unit(source, ICON, guessed=False)
    Program([unit], traced=False, invocable_all=True)  # finds the faults that need no other file
    _report_unit(request, unit)
    stem, content = _bare_name(source.path), as_object(unit, files, options).encode()
    sources = files.contents()
    return write_file(stem + ".u1", content, sources) or write_file(
        stem + ".u2", objects.COMPANION, sources
    )


def _link(request: Request) -> int:
    options = request.options()
    read = {name: read_main_file(name, exactly=True) for name in _sources(request)}
    files = Files(dict(read.values()))
    paths = {name: path for name, (path, _) in read.items()}
    # Translating NAME.icn makes NAME.u1 anew, so an object file of that name means the source.
    fresh = {_bare_name(path) + OBJECT: path for path in paths.values()}
    first, *others = (paths.get(name) or fresh.get(name, name) for name in request.files)
    main = find_named(first, files, options).file.path
    options.linked = tuple(others)
    compilation = Compilation(main, files, options, watcher=Progress().stage)
    for unit in compilation.units:
        if unit.source.path in paths.values() and not unit.object_path:
            _report_unit(request, unit)
    _report(request, "No errors\nLinking:" if read else "Linking:")
    show_remarks(remarks_on(compilation))
    output = request.flags.get("o") or _bare_name(first)
    if write_program(output, main, files, compilation, executable=True):
        return 1
    for name in fresh:
        _remove_outdated(name)
    if request.arguments is None:
        freeze_heap()  # or Python would collect the compiler's graph at exit
        return 0
    _report(request, "Executing:")
    if "e" in request.flags and _redirect_errors(request.flags["e"]):
        return 1
    vet_python()
    return launch.run(compilation.image, output, request.arguments)


def _bare_name(path: str) -> str:
    """icont writes into the working directory, wherever its input is."""
    return os.path.splitext(os.path.basename(path))[0]


def _remove_outdated(name: str) -> None:
    """As icont does, so that a later `link` cannot find an older translation of the source."""
    for path in (name, name.removesuffix(OBJECT) + ".u2"):
        with suppress(OSError, CompileError):
            file = Files().read(path)
            if file is not None and objects.is_object(file):
                os.remove(path)


def _redirect_errors(name: str) -> int:
    """Gives the exit status. A dash means standard output."""
    try:
        os.dup2(
            1 if name == "-" else os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666), 2
        )
    except OSError as error:
        return complain(f"cannot write {name}: {error.strerror}")
    return 0


def _report_unit(request: Request, unit: Unit) -> None:
    names = "".join(f"\n  {procedure.name}" for procedure in unit.procedures())
    _report(request, f"{printable(unit.source.path)}:{names}")


def _report(request: Request, progress: str) -> None:
    if not request.is_silent:
        show_remarks(progress + "\n")
