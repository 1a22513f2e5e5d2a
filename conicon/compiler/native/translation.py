"""A whole program as C, and the image that carries it once it has been built."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from conicon.compiler.emit.image import description_of, other_definitions, reachable_routines
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.ir.graph import Module, Routine
from conicon.compiler.native.budget import plain_blocks
from conicon.compiler.native.linkage import Linkage
from conicon.compiler.native.parts import divide
from conicon.compiler.native.routines import RoutineWriter, identifier
from conicon.compiler.native.versions import Version
from conicon.compiler.options import Options
from conicon.runtime.program import NATIVE

if TYPE_CHECKING:
    from conicon.runtime.program import Image

_OPERANDS_PER_FRAME = 32  # take as much of the C stack as one more call


class Translation:
    def __init__(self, module: Module, options: Options) -> None:
        self._module = module
        self._namespace = Namespace(module)
        self._linkage = Linkage(self._namespace, options)
        self._numbers = {key: number for number, key in enumerate(module.routines)}
        self._routines: list[tuple[Routine, RoutineWriter]] = []
        parts_of = {routine: divide(routine) for routine in module.routines.values()}
        plain = plain_blocks(parts_of)
        functions = []
        for routine in reachable_routines(self._namespace):
            writer = RoutineWriter(routine, parts_of[routine], plain, self._linkage, self._name_of)
            functions.append(writer.text())
            self._routines.append((routine, writer))
        self.source = "\n".join([*self._declarations(), "", *functions])

    def _name_of(self, routine: Routine) -> str:
        return identifier(f"p{self._numbers[routine.key]}_", routine.title)

    def _declarations(self) -> list[str]:
        linkage = self._linkage
        used: set[Version] = set().union(*(writer.versions for _, writer in self._routines))
        names = [self._name_of(routine) for routine, _ in self._routines]
        most_parameters = max((len(routine.parameters) for routine, _ in self._routines), default=0)
        return [
            *(f'#include "{name}.h"' for name in ("program", "cpython", "shortcuts")),
            "",
            *sorted(version.heading() + ";" for version in used if not version.is_inline),
            "",
            f"Value statics[{len(linkage.statics) + 1}];",
            f"Value arguments[{most_parameters + 1}];",
            f"Field fields[{len(linkage.fields) + 1}];",
            "",
            *(line for each in self._routines for line in self._descriptor(*each)),
            "Routine *const routines[] = {",
            *(f"    &{name}_routine," for name in names),
            "    NULL,",
            "};",
        ]

    def _descriptor(self, routine: Routine, writer: RoutineWriter) -> list[str]:
        name, slots = self._name_of(routine), writer.slots
        members = {
            "code": name,
            "generates": str(routine.generates).lower(),
            "is_process": str(routine.role == "create").lower(),
            "parameter_count": len(routine.parameters),
            "pinned_count": len(slots.pinned),
            "slot_count": slots.count,
            "weight": 1 + writer.operands_on_stack() // _OPERANDS_PER_FRAME,
            "first_site": writer.first_site,
        }
        listed = ", ".join(f".{member} = {value}" for member, value in members.items())
        return [
            f"static Value {name}(Frame *);",
            f"static Routine {name}_routine = {{{listed}}};",
        ]

    def image(self, binary: bytes) -> Image:
        """See `conicon.runtime.native.extension` for what its two own definitions do."""
        linkage, module = self._linkage, self._module
        routines = tuple(_facts_of(routine, writer) for routine, writer in self._routines)
        tables = tuple(linkage.statics), linkage.sites.tobytes(), tuple(linkage.stubs)
        definitions = (
            ("extension!", "extension", (binary, routines, tuple(linkage.globals.items()))),
            *other_definitions(self._namespace),
            ("linkage!", "linkage", (*tables, tuple(linkage.fields))),
        )
        return definitions, tuple(module.global_keys), frozenset({*module.features, NATIVE})


def _facts_of(routine: Routine, writer: RoutineWriter) -> tuple[Any, ...]:
    shown = tuple((local.name, writer.slots.index[local]) for local in routine.shown)
    at = routine.position
    return routine.key, at.file, max(1, at.line), shown, description_of(routine)
