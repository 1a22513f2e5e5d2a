"""`conicon compile`"""

import dis
import gc
import os
import sys
from types import CodeType

from conicon.artifacts import pyc
from conicon.artifacts.storage import write_atomically
from conicon.cli.arguments import COMPILER_OPTIONS, Command, Option, compiler_options
from conicon.cli.inputs import UnreadableFile, complain, read_main_file, show_note
from conicon.cli.progress import Progress
from conicon.cli.rendering import show_error
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.ir.printer import format_module
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.printer import format_tree
from conicon.compiler.syntax.source import Files

COMMAND = Command(
    "compile",
    "FILE",
    "Writes a .pyc that `python OUT.pyc` and `conicon run` can run without the source.",
    Option("-o", "OUT.pyc", "where to write it (default: FILE with the suffix .pyc)"),
    Option("--emit", "tree|ir|bytecode", "show this stage, and write a .pyc only with -o"),
    *COMPILER_OPTIONS,
)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=False)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if len(operands) != 1:
        raise COMMAND.error("expected one file to compile")
    output = given.get("-o")
    if output is None and "--emit" not in given:
        if operands[0] == "-":
            raise COMMAND.error("a program on standard input needs -o")
        output = operands[0].removesuffix(".icn") + ".pyc"
    try:
        path, content = read_main_file(operands[0])
        if pyc.is_compiled(path, content):
            return complain(f"{path} is already compiled")
        files = Files({path: content})
        compilation = Compilation(path, files, compiler_options(given), watcher=Progress().stage)
        show_note(compilation.note.text, compilation.note.for_terminal)
        if "--emit" in given:
            _show_stage(compilation, given["--emit"])
        return 0 if output is None else _write(output, path, files, compilation)
    except UnreadableFile as error:
        return complain(error)
    except CompileError as error:
        show_error(error)
        return 1
    finally:
        gc.freeze()  # or Python would spend a tenth as long again on collecting the graph at exit


def _show_stage(compilation: Compilation, stage: str) -> None:
    if stage == "tree":
        sys.stdout.write(format_tree(compilation.units[0].declarations))
    elif stage == "ir":
        sys.stdout.write(format_module(compilation.module))
    else:
        for key, _, details in compilation.image[0]:
            if details and isinstance(details[0], CodeType):
                print(f"{key}:")
                dis.dis(details[0])


def _write(output: str, path: str, files: Files, compilation: Compilation) -> int:
    sources = {name: content for name, content in files.seen.items() if content is not None}
    if os.path.exists(output) and any(
        os.path.exists(s) and os.path.samefile(output, s) for s in sources
    ):
        return complain(f"will not write over the source file {output}")
    data = pyc.build(compilation.image, path, sources, compilation.options)
    try:
        if os.path.exists(output) and not os.path.isfile(output):
            with open(output, "wb") as device:  # such as /dev/null, which must not be replaced
                device.write(data)
        else:
            write_atomically(os.path.realpath(output), data)
    except OSError as error:
        return complain(f"cannot write {output}: {error.strerror}")
    return 0
