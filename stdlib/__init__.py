"""The built-in functions and keywords, by family. See `conicon.runtime.declare`."""

from __future__ import annotations

import os

from conicon.runtime import declare

_by_name: dict[tuple[str, str], declare.Builtin] = {}


def catalogue() -> dict[tuple[str, str], declare.Builtin]:
    """Every built-in function by name and dialect. A program imports only the families it uses."""
    if not _by_name:
        for file in sorted(os.listdir(__path__[0])):
            if file.endswith(".py") and not file.startswith("_"):
                __import__(f"{__name__}.{file[:-3]}")
        for builtin in declare.builtins.values():
            _by_name.update({(builtin.name, dialect): builtin for dialect in builtin.dialects})
    return _by_name
