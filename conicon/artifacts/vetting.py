"""Checking the internals of a Python that conicon is not tested on, once for each installation."""

from __future__ import annotations

import os
import sys

from conicon.runtime import cpython

_KIND = "verdict"


def vet_python(trust: cpython.Trust = cpython.trust) -> None:
    """Lets the runtime rely on CPython's internals if they pass. Call it before running."""
    if cpython.IS_TESTED:
        return

    from conicon.artifacts import storage
    from conicon.artifacts.fingerprints import compiler_version

    key = ascii((sys.version, sys.base_prefix, compiler_version())).encode()
    doubts: list[str] | None = storage.fetch(_KIND, key)
    if doubts is None:
        doubts = _find_doubts()
        storage.store(_KIND, key, doubts)
        if doubts:
            _say(doubts)
    trust.internals = not doubts


def _find_doubts() -> list[str]:
    if cpython.IS_FREE_THREADED:
        return ["it is free-threaded"]

    from conicon.runtime.cpython_checks import VITAL_CHECKS, broken_assumptions

    return [f"{name} fails" for name in broken_assumptions(VITAL_CHECKS)]


def _say(doubts: list[str]) -> None:
    version = ".".join(map(str, sys.version_info[:3]))
    note = (
        f"conicon: note: Python {version} does not work inside as conicon expects"
        f" ({', '.join(doubts)}).\n"
        "Programs will run with the throughput collector, so they may pause for longer."
        " This is said only once.\n"
    )
    try:
        os.write(2, note.encode())
    except OSError:  # there is no standard error
        pass
