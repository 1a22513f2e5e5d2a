"""Fast paths, written as small Python functions and expanded into the user's code.

See `declare` for what such a function may contain. Importing this package registers them all.
"""

from conicon.compiler.fastpaths import (
    calls,
    csets,
    focus,
    members,
    numbers,
    primitives,
    scanning,
    streams,
    strings,
    structures,
    substrings,
    tracing,
)

__all__ = [
    "calls",
    "csets",
    "focus",
    "members",
    "numbers",
    "primitives",
    "scanning",
    "streams",
    "strings",
    "structures",
    "substrings",
    "tracing",
]
