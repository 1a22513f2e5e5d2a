"""The C library as one unit of compilation, so that its files can inline each other's functions."""

from collections.abc import Iterator

from conicon.compiler.native import versions
from conicon.compiler.native.versions import Version, all_versions, library_sources
from conicon.runtime.native import name_in_c
from conicon.stdlib import catalogue
from conicon.stdlib.operators import BINARY, UNARY

_LAST = "module.c"  # it starts all the others
_FIXED_ARGUMENTS = {versions.CALLER: "caller", versions.WANTED: "true", versions.SPARE: "NULL"}


def library_unit() -> str:
    prototypes = [each.heading() + ";" for each in all_versions().values() if not each.is_inline]
    files = [name for name in library_sources() if name.endswith(".c") and name != _LAST]
    includes = [f'#include "{name}"' for name in (*files, _LAST)]
    return "\n".join(
        ['#include "library.h"', *prototypes, *includes, *_outlines(), *_dynamic_entries(), ""]
    )


def _outlines() -> Iterator[str]:
    for version in all_versions().values():
        if version.is_inline:
            names = ", ".join(each.split()[-1] for each in version.parameters)
            yield f"{version.outlined().heading()} {{ return {version.name}({names}); }}"


def _dynamic_entries() -> Iterator[str]:
    """The table through which a function or an operator that is a value finds its C version."""
    builtins = [each.function for each in catalogue().values() if not each.undo]
    names = {name_in_c(each) for each in (*builtins, *BINARY.values(), *UNARY.values())}
    callable_versions = [each for name, each in all_versions().items() if name in names]
    for version in callable_versions:
        yield f"static Value {version.name}_entry(DYNAMIC_PARAMETERS)"
        yield f"{{ return {version.name}({', '.join(_arguments(version))}); }}"
    yield "const DynamicEntry dynamic_entries[] = {"
    yield from (f'    {{"{each.name}", {each.name}_entry}},' for each in callable_versions)
    yield "    {NULL, NULL},"
    yield "};"


def _arguments(version: Version) -> Iterator[str]:
    used = 0
    for parameter in version.parameters:
        if parameter in _FIXED_ARGUMENTS:
            yield _FIXED_ARGUMENTS[parameter]
        elif parameter == versions.COUNT:
            yield f"count > {used} ? count - {used} : 0"
        elif parameter == versions.REST:
            yield f"given + {used}"
        else:
            yield f"count > {used} ? given[{used}] : NIL"
            used += 1
