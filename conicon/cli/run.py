"""`conicon run`"""

from __future__ import annotations

import sys

from conicon import cache, compiled
from conicon.cli.arguments import COMPILER_OPTIONS, Command, Option, compiler_options
from conicon.cli.inputs import UnreadableFile, complain, read_main_file, show_note
from conicon.options import Options
from conicon.runtime import launch
from conicon.runtime.pacing import ALL_WORK

COMMAND = Command(
    "run",
    "FILE [ARGUMENT...]",
    "Runs a source file or a compiled one. What follows FILE belongs to the program.",
    *COMPILER_OPTIONS,
    Option("--virtual-time", "", "use a clock that jumps ahead when every process waits"),
    Option("--gc-work", "K", "units of collection for each allocation (default: 8), or `all`"),
    Option("--stats", "", "print pauses, timer lateness, switches and peak memory at the end"),
)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=True)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if not operands:
        raise COMMAND.error("expected a file to run")
    _apply_settings(given)
    try:
        path, content = read_main_file(operands[0])
        if compiled.is_compiled(path, content):
            entry: cache.Entry | None = compiled.read(path, content), "", False
        else:
            entry = _compile(path, content, compiler_options(given))
    except (UnreadableFile, compiled.Unusable) as error:
        return complain(error)
    if entry is None:
        return 1
    image, note, for_terminal = entry
    show_note(note, for_terminal)
    return launch.run(image, path, operands[1:])


def _apply_settings(given: dict[str, str]) -> None:
    settings = launch.settings
    settings.virtual_time = "--virtual-time" in given
    settings.statistics = "--stats" in given
    if given.get("--gc-work") == "all":
        settings.collector_work = ALL_WORK
    else:
        settings.collector_work = COMMAND.number(given, "--gc-work", 1)


def _compile(path: str, content: bytes, options: Options) -> cache.Entry | None:
    entry = cache.fetch(path, content, options)
    if entry is not None:
        return entry

    from conicon.cli.rendering import show_error
    from conicon.compiler import Compilation
    from conicon.diagnostics import CompileError
    from conicon.syntax.source import Files

    files = Files({path: content})
    try:
        compilation = Compilation(path, files, options)
        entry = compilation.image, compilation.note.text, compilation.note.for_terminal
    except CompileError as error:
        show_error(error)
        return None
    cache.store(path, files.seen, options, entry)
    return entry
