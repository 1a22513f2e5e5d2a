"""The image of a program, which `conicon.runtime.program` loads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from conicon.compiler.emit.backends import code_for
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.ir.graph import Module, Routine
from conicon.compiler.options import Options
from conicon.runtime.program import MAIN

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
    """Only what `main` can reach is assembled."""
    namespace = Namespace(module)
    for key in (MAIN, *(key for _, _, key in module.global_keys)):
        namespace.need(key)
    definitions: list[Definition] = []
    for key in namespace.needed:
        if key in module.routines:
            definitions.append(
                (key, "function", _function(module.routines[key], namespace, options))
            )
        else:
            for other in _references(module, key):
                namespace.need(other)
    defined = {key for key, _, _ in definitions}

    def define(key: str) -> None:
        if key not in defined:
            defined.add(key)
            for other in _references(module, key):
                define(other)
            definitions.append((key, *module.definitions[key]))

    for key in namespace.needed:
        define(key)
    return tuple(definitions), tuple(module.global_keys), frozenset(module.features)


def _references(module: Module, key: str) -> tuple[str, ...]:
    kind, arguments = module.definitions[key]
    return arguments[_REFERENCES.get(kind, slice(0))]


def _function(routine: Routine, namespace: Namespace, options: Options) -> tuple[Any, ...]:
    for _, key in routine.statics:
        namespace.need(key)
    others = tuple(local.name for local in routine.shown if local.name not in routine.header)
    code = code_for(routine, namespace, options.optimize, options.portable)
    files = _other_files(routine)
    return code, routine.title, routine.role, routine.header, others, routine.statics, files


def _other_files(routine: Routine) -> tuple[tuple[int, str], ...]:
    """The lines that `#line` or `$include` puts in another file. A code object names only one.

    If two files have a line of the same number here, the first that the routine reaches has it.
    """
    files: dict[int, str] = {}
    for instruction in routine.instructions():
        if instruction.position != routine.position:
            files.setdefault(max(1, instruction.position.line), instruction.position.file)
    return tuple((line, file) for line, file in files.items() if file != routine.position.file)
