"""All that decides what a source file compiles to, besides the files themselves."""

from __future__ import annotations

import os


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
    ) -> None:
        self.dialect = dialect  # empty if the command line does not say
        self.optimize = optimize
        self.traced = traced  # &trace may be set from outside the program
        self.collector = collector  # "realtime", "throughput", or empty for the dialect's own
        self.scheduling = scheduling  # "virtual" or "seeded", which count preemption points
        self.observed = observed  # the events to report: see `conicon.runtime.reporting.events`
        # Emit through Python's `ast`, even if we know this Python's bytecode.
        self.portable = portable or os.environ.get("CONICON_PORTABLE", "") not in ("", "0")
        self.link_path = link_path
        self.include_path = include_path

    def as_dict(self) -> dict[str, object]:
        return dict(vars(self))

    @classmethod
    def from_dict(cls, values: dict[str, object]) -> Options:
        """An option that `values` is too old to have keeps its default."""
        options = cls()
        vars(options).update(values)
        return options


def search_path(variable: str) -> tuple[str, ...]:
    """Icon separates directories with spaces or colons."""
    return tuple(os.environ.get(variable, "").replace(":", " ").split())
