"""`conicon compile`"""

import dis
import os
import sys
from types import CodeType

from conicon.artifacts import pyc
from conicon.cli.arguments import COMPILER_OPTIONS, LINK, Command, Option, compiler_options
from conicon.cli.building import note_on, read_files, warnings_on, write_program
from conicon.cli.inputs import UnreadableFile, complain, show_remarks
from conicon.cli.progress import Progress
from conicon.cli.rendering import show_error
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.ir.printer import format_module
from conicon.compiler.link.search import stem_of
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.printer import format_tree
from conicon.runtime.cpython import freeze_heap

COMMAND = Command(
    "compile",
    "FILE...",
    "Makes one program of the files, which runs without its source: a .pyc for `python OUT.pyc`\n"
    "and `conicon run`, or an executable file.",
    Option("-o", "OUT", "where to write it (default: the first FILE with the suffix .pyc)"),
    Option("--executable", "", "write a file that runs as ./OUT; implied if OUT has no suffix"),
    Option("--emit", "tree|ir|bytecode|c", "show this stage, and write a file only with -o"),
    *COMPILER_OPTIONS,
    LINK,
)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=False)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if not operands:
        raise COMMAND.error("expected a file to compile")
    if "--native" in given and given.get("--emit") == "bytecode":
        raise COMMAND.error("--native makes no bytecode to show: try --emit c")
    options = compiler_options(given)
    output = _output(given, operands[0])
    try:
        (path, *others), files = read_files(operands)
        if pyc.is_compiled(path, files.contents()[path]):
            return complain(f"{path} is already compiled")
        options.linked = (*others, *options.linked)
        compilation = Compilation(path, files, options, watcher=Progress().stage)
        show_remarks(note_on(compilation))
        if "--emit" in given:
            _show_stage(compilation, given["--emit"])
        if output is None:
            return 0
        show_remarks(warnings_on(compilation))
        executable = "--executable" in given or _names_a_command(output)
        return write_program(output, path, files, compilation, executable)
    except UnreadableFile as error:
        return complain(error)
    except CompileError as error:
        show_error(error)
        return 1
    finally:
        freeze_heap()  # or Python would spend a tenth as long again on collecting the graph at exit


def _output(given: dict[str, str], first: str) -> str | None:
    if "-o" in given or "--emit" in given:
        return given.get("-o")
    if first == "-":
        raise COMMAND.error("a program on standard input needs -o")
    return stem_of(first) + ("" if "--executable" in given else ".pyc")


def _names_a_command(output: str) -> bool:
    is_device = os.path.exists(output) and not os.path.isfile(output)
    return not is_device and not os.path.splitext(os.path.realpath(output))[1]


def _show_stage(compilation: Compilation, stage: str) -> None:
    if stage == "tree":
        for unit in compilation.units[: 1 + len(compilation.options.linked)]:
            sys.stdout.write(format_tree(unit.declarations))
    elif stage == "ir":
        sys.stdout.write(format_module(compilation.module))
    elif stage == "c":
        sys.stdout.write(compilation.translation.source)
    else:
        for key, _, details in compilation.image[0]:
            if details and isinstance(details[0], CodeType):
                print(f"{key}:")
                dis.dis(details[0])
