"""`conicon run`"""

from __future__ import annotations

import sys

from conicon.artifacts import cache, pyc
from conicon.artifacts.vetting import vet_python
from conicon.cli.arguments import COMPILER_OPTIONS, LINK, Command, Option, compiler_options
from conicon.cli.inputs import UnreadableFile, complain, read_main_file, show_remarks
from conicon.compiler.options import Options
from conicon.runtime.host import launch
from conicon.runtime.pacing import ALL_WORK

COMMAND = Command(
    "run",
    "FILE [ARGUMENT...]",
    "Runs a source file or a compiled one. What follows FILE belongs to the program.",
    *COMPILER_OPTIONS,
    LINK,
    Option("--virtual-time", "", "use a clock that jumps ahead when every process waits"),
    Option("--seed", "N", "virtual time, and a schedule drawn from N: the same run every time"),
    Option("--trace", "[=calls,streams,processes]", "show what happens, on standard error"),
    Option("--trace-only", "NAME,...", "trace only within these procedures"),
    Option("--trace-file", "FILE.json", "write the trace in Chrome's format, for a timeline"),
    Option("--profile", "", "print each procedure's time, calls and resumptions at the end"),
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
    options = compiler_options(given)
    if given.keys() & {"--trace", "--trace-only", "--trace-file", "--profile"}:
        from conicon.cli.observation import observe

        options.observed = observe(COMMAND, given)
    loaded = load(operands[0], options)
    if loaded is None:
        return 1
    path, (image, remarks) = loaded
    show_remarks(remarks)
    vet_python()
    return launch.run(image, path, operands[1:])


def load(name: str, options: Options) -> tuple[str, cache.Entry] | None:
    """A file's path and its program, or None after saying what is wrong."""
    entry: cache.Entry | None
    try:
        path, content = read_main_file(name)
        if not pyc.is_compiled(path, content):
            entry = compile_or_fetch(path, content, options)
        elif options.linked:
            raise pyc.Unusable(f"{path} is already compiled, so nothing can be linked with it")
        else:
            entry = pyc.read(path, content, _changes_for_compiled(options)), ""
    except (UnreadableFile, pyc.Unusable) as error:
        complain(error)
        return None
    return None if entry is None else (path, entry)


def _changes_for_compiled(options: Options) -> dict[str, object]:
    """The options for which a .pyc is compiled again from the sources in it."""
    wanted = options.as_dict()
    names = "collector", "scheduling", "observed", "portable", "traced", "native"
    return {name: wanted[name] for name in names if wanted[name]}


def _apply_settings(given: dict[str, str]) -> None:
    settings = launch.settings
    settings.virtual_time = "--virtual-time" in given
    settings.seed = COMMAND.number(given, "--seed", 0)
    settings.statistics = "--stats" in given
    if given.get("--gc-work") == "all":
        settings.collector_work = ALL_WORK
    else:
        settings.collector_work = COMMAND.number(given, "--gc-work", 1)


def compile_or_fetch(path: str, content: bytes, options: Options) -> cache.Entry | None:
    """A source file's program, or None after saying what is wrong."""
    entry = cache.fetch(path, content, options)
    if entry is not None:
        return entry

    from conicon.cli.building import note_on, remarks_on
    from conicon.cli.progress import Progress
    from conicon.cli.rendering import show_error
    from conicon.compiler.diagnostics import CompileError
    from conicon.compiler.pipeline import Compilation
    from conicon.compiler.syntax.source import Files

    files, compilation = Files({path: content}), None
    try:
        compilation = Compilation(path, files, options, watcher=Progress().stage)
        entry = compilation.image, remarks_on(compilation)
    except CompileError as error:
        if compilation is not None:
            show_remarks(note_on(compilation))  # the dialect may be the cause
        show_error(error)
        return None
    cache.store(path, files.seen, options, entry)
    return entry
