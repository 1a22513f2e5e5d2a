"""All that decides what a source file compiles to, besides the files themselves."""

from __future__ import annotations

import os

# What icont's -t and -u ask of the files that it translates. Object files store these words.
TRACE_FROM_START = "trace"
WARN_OF_UNDECLARED = "undeclared"


class Options:
    """A plain class, because every run imports this module and `dataclasses` is slow to import."""

    def __init__(
        self,
        dialect: str = "",
        optimize: bool = True,
        traced: bool = False,
        link_path: tuple[str, ...] = (),
        include_path: tuple[str, ...] = (),
        collector: str = "",
        scheduling: str = "",
        observed: tuple[str, ...] = (),
        portable: bool = False,
        linked: tuple[str, ...] = (),
        objects_first: bool = False,
        invocable_all: bool = False,
        requests: tuple[str, ...] = (),
        native: bool = False,
    ) -> None:
        self.dialect = dialect  # empty if the command line does not say
        self.optimize = optimize
        self.traced = traced  # &trace may be set from outside the program
        self.collector = collector  # "realtime", "throughput", or empty for the dialect's own
        self.scheduling = scheduling  # "virtual" or "seeded", which count preemption points
        self.observed = observed  # the events to report: see `conicon.runtime.reporting.events`
        # Emit through Python's `ast`, even if we know this Python's bytecode.
        self.portable = portable or os.environ.get("CONICON_PORTABLE", "") not in ("", "0")
        # Translate to C, and build an extension.
        self.native = native or os.environ.get("CONICON_NATIVE", "") not in ("", "0")
        self.link_path = link_path
        self.include_path = include_path
        self.linked = linked  # the program's other files, as the command line names them
        self.objects_first = objects_first  # `link` searches in icont's order
        self.invocable_all = invocable_all  # as if the program said `invocable all`
        self.requests = requests  # TRACE_FROM_START and WARN_OF_UNDECLARED, for the named files
        self.heeds_script_line = True  # a `#!` line that names icon makes a program Icon

    def as_dict(self) -> dict[str, object]:
        return dict(vars(self))

    @classmethod
    def from_dict(cls, values: dict[str, object]) -> Options:
        """An option that `values` is too old to have is set as things were then."""
        options = cls()
        options.heeds_script_line = False
        vars(options).update(values)
        return options


def search_path(variable: str) -> tuple[str, ...]:
    """Icon separates directories with spaces or colons."""
    return tuple(os.environ.get(variable, "").replace(":", " ").split())


def default_dialect() -> str:
    """What CONICON_DIALECT says, or nothing. Raises `ValueError` if that is no dialect."""
    given = os.environ.get("CONICON_DIALECT", "")
    dialect = given.strip().lower()
    if dialect not in ("", "conicon", "icon"):
        raise ValueError(f"CONICON_DIALECT is conicon or icon, not {given!r}")
    return dialect
