"""A program's native code, as the rest of the runtime sees it.

Native routines have no Python frames. For a traceback, a trace or `display`, the C library makes
one that never runs, with the routine's name and the values of its variables.
"""

from __future__ import annotations

from conicon.runtime import program as images
from conicon.runtime.cpython import code_with_namespace
from conicon.runtime.native import loading, name_in_c
from conicon.runtime.values.procedures import GENERATOR_TYPES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from types import CodeType, FrameType
    from typing import Any

    from conicon.runtime.program import Program
    from conicon.runtime.values.procedures import Procedure

_MOST_FRAMES = 150  # that the collector reads in one step. What the others hold counts as live
_MOST_SHOWN = 8  # operations, in `--stats`


class _Namespace(dict[str, "Any"]):
    """A program's namespace, whose variables are kept in C."""

    __slots__ = ("library", "places", "meanings")

    library: Any
    places: dict[str, int]
    # For each name that has been called: the number of arguments, the dialect, and the procedure
    # or the place of its variable.
    meanings: dict[str, tuple[int, str, Procedure | int]]

    def __missing__(self, key: str) -> Any:
        return self.library.get_static(self.places[key])

    def __setitem__(self, key: str, value: Any) -> None:
        if key in self.places:
            self.library.set_static(self.places[key], value)
        else:
            self.meanings.clear()
            super().__setitem__(key, value)


def _let_python_run() -> None:
    """Native code calls this now and then. Python then sees to threads, signals and collection.

    Python 3.11 starts a collection only when an object is allocated, so this allocates one.
    """
    _ = set()


class Extension:
    def __init__(
        self,
        program: Program,
        binary: bytes,
        routines: tuple[Any, ...],
        places: tuple[tuple[str, int], ...],
    ) -> None:
        """Defines the routines. They cannot run until `link` has been called."""
        self._program = program
        self._library = library = loading.load(binary)
        self._stub_titles: list[str] = []
        program.namespace = namespace = _Namespace(program.namespace)
        namespace.library, namespace.places = library, dict(places)
        namespace.meanings = {}
        self._namespace = namespace
        library.bind(
            __import__,  # an embedded program's is private, as its runtime is
            namespace,
            program.features,
            _let_python_run,
            _version_for,
            namespace.meanings,
            self._learn_meaning,
        )
        GENERATOR_TYPES.add(library.Frame)
        for number, (key, file, line, shown, description) in enumerate(routines):
            program.routines[key] = routine = images.Routine(*description)
            code = code_with_namespace(routine.title, key, file, line)
            namespace[key] = library.routine(number, code, shown)

    def link(
        self,
        statics: tuple[tuple[str, Any], ...],
        sites: bytes,
        stubs: tuple[tuple[CodeType, str], ...],
        fields: tuple[str, ...],
    ) -> None:
        """Call it once all else is defined. `conicon.compiler.native.linkage` has the tables."""
        namespace = self._namespace
        for place, (kind, value) in enumerate(statics):
            self._library.set_static(place, namespace[value] if kind == "entry" else value)
        # With globals of their own, stubs count as part of the runtime and not of the program.
        imports = {**namespace, "__name__": __name__}
        functions = tuple(images.FunctionType(code, imports) for code, _ in stubs)
        self._stub_titles = [title for _, title in stubs]
        self._library.link(sites, functions, fields)

    def _learn_meaning(self, name: str, count: int, dialect: str) -> object:
        """Adds a name to `meanings`, and gives the entry, or None if it names no procedure."""
        procedure = self._program.find_procedure(name, count, dialect)
        if procedure is None:
            return None
        key = self._program.globals.get((dialect, name), "")
        entry = count, dialect, self._namespace.places.get(key, procedure)
        self._namespace.meanings[name] = entry
        return entry

    def calls(self, greenlet: object) -> Iterator[tuple[FrameType, int]]:
        """The calls on a greenlet's stack, innermost first, with their lines. None means this."""
        skipped, count = 0, 2
        while batch := self._library.calls(greenlet, skipped, count):
            yield from batch
            skipped, count = skipped + count, 2 * count

    def held_by(self, greenlet: object) -> list[Any]:
        """One item for each reference that a waiting greenlet's innermost native frames own."""
        held: list[Any] = self._library.held_by(greenlet, _MOST_FRAMES) if greenlet else []
        return held

    def roots(self) -> list[Any]:
        """The values of the globals and statics, and what the running frames hold."""
        variables = map(self._library.get_static, self._namespace.places.values())
        return [*variables, *self._library.held_by(None, _MOST_FRAMES)]

    def summary(self) -> str:
        """For `--stats`."""
        counts: dict[str, int] = {}
        for title, count in zip(self._stub_titles, self._library.stub_counts(), strict=True):
            counts[title] = counts.get(title, 0) + count
        commonest = sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True)
        listed = "".join(f", {title} {counts[title]}" for title in commonest[:_MOST_SHOWN])
        return (
            f"native code:     all {len(self._program.routines)} routines\n"
            f"left to Python:  {sum(counts.values())} operations{listed}\n"
        )


def _version_for(procedure: Procedure) -> str:
    """The name of the C version that a function or an operator would have, or nothing."""
    function = procedure.function
    return "" if function is None else name_in_c(function)
