"""The C versions of operations, found by reading the library's source.

A C version is declared by its definition alone:

    Value VERSION(strings, reverse)(Value s)

This one stands for the function `reverse` of a module named `strings`. `INLINE` may come first, in
a header. A result type of `Small` promises that the operation, in Python too, only ever gives a
small integer or &null. Each parameter is an operand, unless it is one of those below.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from conicon.compiler.ir.graph import Function
from conicon.runtime import native

LIBRARY = Path(native.__path__[0], "library")

CALLER = "Frame *caller"  # the version may run other code, so it needs the running frame
WANTED = "bool wanted"  # if this is false, the version gives NIL in place of its result
SPARE = "Value *spare"  # the first operand's slot if this is its last use, and otherwise NULL
COUNT, REST = "int count", "const Value *rest"  # the remaining operands
FIELD = "Field *field"  # a constant operand that names a field, with a cache of its place

OUTLINED = "_outlined"  # ends the name of a function that does the work of an inline one

_NOT_OPERANDS = (CALLER, WANTED, SPARE, COUNT, REST)
_DEFINITION = re.compile(r"^(INLINE )?(Value|Small) VERSION\((\w+), (\w+)\)\(([^)]*)\)", re.M)


@dataclass(frozen=True)
class Version:
    name: str
    parameters: tuple[str, ...]
    is_inline: bool
    gives_small: bool

    def accepts(self, operand_count: int) -> bool:
        fixed = sum(each not in _NOT_OPERANDS for each in self.parameters)
        return operand_count >= fixed if REST in self.parameters else operand_count == fixed

    def heading(self) -> str:
        return f"Value {self.name}({', '.join(self.parameters) or 'void'})"

    def outlined(self) -> "Version":
        return replace(self, name=self.name + OUTLINED, is_inline=False) if self.is_inline else self


@cache
def library_sources() -> dict[str, str]:
    """The text of each file, by name."""
    paths = sorted(path for path in LIBRARY.iterdir() if path.suffix in (".c", ".h"))
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


@cache
def all_versions() -> dict[str, Version]:
    versions = {}
    for text in library_sources().values():
        for inline, result, module, function, listed in _DEFINITION.findall(text):
            name = f"{module}_{function}"
            parameters = [" ".join(each.split()) for each in listed.split(",") if each != "void"]
            versions[name] = Version(name, tuple(parameters), bool(inline), result == "Small")
    return versions


def version_of(function: Function, operand_count: int) -> Version | None:
    version = all_versions().get(native.name_in_c(function))
    return version if version and version.accepts(operand_count) else None
