"""The image of a program, which `conicon.runtime.program` loads."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from conicon.compiler.emit.backends import code_for
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.ir.graph import Module, Routine
from conicon.compiler.options import Options
from conicon.runtime.program import MAIN
from conicon.stdlib.invocation import FIRST_RESULT

if TYPE_CHECKING:
    from conicon.runtime.program import Definition, Image

# Which arguments of each kind of definition are the keys of others.
_REFERENCES = {
    "alias": slice(0, 1),
    "variable": slice(0, 1),
    "serials": slice(0, 1),
    "constructor": slice(0, 1),
    "procedure": slice(2, 4),
}


def build_image(module: Module, options: Options) -> Image:
    namespace = Namespace(module)
    functions: list[Definition] = []
    for routine in reachable_routines(namespace):
        code = code_for(routine, namespace, options.optimize, options.portable)
        functions.append((routine.key, "function", (code, *description_of(routine))))
    definitions = (*functions, *other_definitions(namespace))
    return definitions, tuple(module.global_keys), frozenset(module.features)


def reachable_routines(namespace: Namespace) -> Iterator[Routine]:
    """Those that `main` can reach. Emitting each must add what it uses to the namespace."""
    module = namespace.module
    for key in (MAIN, *(key for _, _, key in module.global_keys)):
        namespace.need(key)
    for key in namespace.needed:
        if key in module.routines:
            for _, static in module.routines[key].statics:
                namespace.need(static)
            yield module.routines[key]
        else:
            for other in _references(module, key):
                namespace.need(other)


def other_definitions(namespace: Namespace) -> list[Definition]:
    """All that is needed besides routines, each after those that it refers to."""
    module = namespace.module
    definitions: list[Definition] = []
    defined = set(module.routines)

    def define(key: str) -> None:
        if key not in defined:
            defined.add(key)
            for other in _references(module, key):
                define(other)
            definitions.append((key, *module.definitions[key]))

    for key in namespace.needed:
        define(key)
    return definitions


def _references(module: Module, key: str) -> tuple[str, ...]:
    kind, arguments = module.definitions[key]
    keys = arguments[_REFERENCES.get(kind, slice(0))]
    if kind == "procedure" and keys[0] + FIRST_RESULT in module.routines:
        return (*keys, keys[0] + FIRST_RESULT)
    return keys


def description_of(routine: Routine) -> tuple[Any, ...]:
    """The arguments of `conicon.runtime.program.Routine`."""
    others = tuple(local.name for local in routine.shown if local.name not in routine.header)
    return (
        routine.title,
        routine.role,
        routine.header,
        others,
        routine.statics,
        _other_files(routine),
    )


def _other_files(routine: Routine) -> tuple[tuple[int, str], ...]:
    """The lines that `#line` or `$include` puts in another file. A code object names only one.

    If two files have a line of the same number here, the first that the routine reaches has it.
    """
    files: dict[int, str] = {}
    for instruction in routine.instructions():
        if instruction.position != routine.position:
            files.setdefault(max(1, instruction.position.line), instruction.position.file)
    return tuple((line, file) for line, file in files.items() if file != routine.position.file)
