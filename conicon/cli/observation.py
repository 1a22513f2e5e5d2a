"""The options of `conicon run` that watch a program."""

from collections.abc import Callable

from conicon.cli.arguments import Command
from conicon.runtime.errors import ProgramExit
from conicon.runtime.host import launch
from conicon.runtime.host.exits import at_exit, clean_up_on_signals
from conicon.runtime.program import program
from conicon.tools.observe.tracer import CALLS, CATEGORIES, Event, Tracer


def observe(command: Command, given: dict[str, str]) -> tuple[str, ...]:
    """Arrange the watching, and give the events that the program must be compiled to report."""
    categories: tuple[str, ...] = ()
    if given.keys() & {"--trace", "--trace-file", "--trace-only"}:
        categories = _trace(command, given)
    if "--profile" in given:
        from conicon.tools.observe.profiler import Profiler

        profiler = Profiler()
        launch.settings.preparations += [profiler.start, lambda: at_exit(profiler.report)]
        categories += (CALLS,)
    return tuple(sorted({*categories}))


def _trace(command: Command, given: dict[str, str]) -> tuple[str, ...]:
    categories = tuple(given["--trace"].split(",")) if given.get("--trace") else CATEGORIES
    for unknown in {*categories} - {*CATEGORIES}:
        raise command.error(f"--trace takes some of {','.join(CATEGORIES)}, not {unknown!r}")
    only = {*filter(None, given.get("--trace-only", "").split(","))}

    def start() -> None:
        sinks: list[Callable[[Event], None]] = []
        if "--trace" in given or "--trace-file" not in given:
            from conicon.tools.observe.listing import Listing

            sinks.append(Listing().show)
        if "--trace-file" in given:
            sinks.append(_open_timeline(given["--trace-file"]))
        for missing in sorted(only - {routine.title for routine in program.routines.values()}):
            launch.write_report(f"conicon: --trace-only: no procedure {missing!a} is ever called\n")
        Tracer(categories, only, sinks).start()

    launch.settings.preparations.append(start)
    return categories


def _open_timeline(path: str) -> Callable[[Event], None]:
    from conicon.tools.observe.timeline import Timeline

    try:
        if path.endswith((".icn", ".pyc")):
            raise OSError(0, "that is the name of a program")
        timeline = Timeline(path)
    except OSError as error:
        launch.write_report(f"conicon: cannot write {path!a}: {error.strerror}\n")
        raise ProgramExit(1) from None
    at_exit(timeline.close)
    clean_up_on_signals()
    return timeline.record
