"""Loading a compiled program: from its image to a namespace of functions and variables.

An image is made of tuples, strings, numbers and code objects, so that `marshal` can store it.
Its code reaches deep into the runtime, so it is good only for the runtime that it was made for:
see `conicon.artifacts.fingerprints`.
"""

from __future__ import annotations

import sys

from conicon.runtime import declare
from conicon.runtime.cpython import code_of, function_of, globals_of
from conicon.runtime.extensions import c_versions
from conicon.runtime.values.csets import cset_from_bits
from conicon.runtime.values.procedures import CONSTRUCTOR, FUNCTION, PROCEDURE, Procedure
from conicon.runtime.values.records import declare_record
from conicon.runtime.values.variables import NamedVariable, dereference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType, FrameType
    from typing import Any, TypeAlias

    from conicon.runtime.declare import Builtin, Function
    from conicon.runtime.native.extension import Extension

    # (key, how to make it, arguments): one for each name in the namespace, in order of need.
    Definition: TypeAlias = tuple[str, str, tuple[Any, ...]]
    # Definitions, the key of each global by dialect and name, and the features in use.
    Image: TypeAlias = tuple[
        tuple[Definition, ...], tuple[tuple[str, str, str], ...], frozenset[str]
    ]

MAIN = "main!"
PROCESSES = "processes"
COEXPRESSIONS = "co-expressions"
RACES = "races"
DEADLINES = "deadlines"
TRACES = "traces"
TRACES_FROM_START = "traces from the start"
PYTHON = "python"  # Python objects may reach it, and Python may call its procedures
EMBEDDED = "embedded"
PIECE = "piece"  # it shares its namespace with other images
REAL_TIME = "real time"
NATIVE = "native"  # its routines are in an extension: see `conicon.runtime.native`
ICON_MAIN = "main is in Icon"

# Kinds of definition that only initialise a variable. A later piece must not reset one with them.
_FIRST_VALUES = ("null", "builtin")

FunctionType: Callable[..., Function] = type(lambda: None)


class Routine:
    """What a traceback needs to know about a code object."""

    def __init__(
        self,
        title: str,
        role: str,
        parameters: tuple[str, ...],
        local_names: tuple[str, ...],
        statics: tuple[tuple[str, str], ...],
        other_files: tuple[tuple[int, str], ...] = (),
    ) -> None:
        self.title = title
        self.role = role  # "procedure", "co-expression", "create", "!" or "within"
        self.parameters = parameters
        self.local_names = local_names
        self.statics = statics
        self.other_files = other_files  # by line, for those that are not in the code object's file


class Program:
    # What a string calls, given a number of arguments and a dialect. `stdlib.invocation` sets it.
    find_procedure: Callable[[str, int, str], Procedure | None]

    def __init__(self) -> None:
        self.name = ""
        # Some of CPython's C code imports through the built-ins of the running frame.
        self.namespace: dict[str, Any] = {"__builtins__": vars(sys.modules["builtins"])}
        self.routines: dict[str, Routine] = {}
        self.globals: dict[tuple[str, str], str] = {}
        self.features: frozenset[str] = frozenset()
        self.extension: Extension | None = None

    def load(self, image: Image) -> None:
        definitions, global_keys, self.features = image
        c_versions.choose(NATIVE not in self.features, REAL_TIME in self.features)
        self.globals |= {(dialect, name): key for dialect, name, key in global_keys}
        for key, kind, arguments in definitions:
            if key not in self.namespace or kind not in _FIRST_VALUES:
                self.namespace[key] = getattr(self, "_define_" + kind)(*arguments)

    def routine_of(self, frame: FrameType) -> Routine | None:
        if globals_of(frame) is not self.namespace:
            return None
        return self.routines[code_of(frame).co_qualname]

    def _define_null(self) -> None:
        return None

    def _define_alias(self, key: str) -> Any:
        return self.namespace[key]

    def _define_import(self, module: str, name: str) -> Any:
        found = _imported(module, name)
        return c_versions.before(found) if type(found) is FunctionType else found

    def _define_checked(self, module: str, name: str) -> Function:
        return _checked_entry(declare.builtins[_imported(module, name)])

    def _define_builtin(self, module: str, name: str) -> Procedure:
        return builtin_procedure(declare.builtins[_imported(module, name)])

    def _define_keyword(self, module: str, name: str, dialect: str) -> Any:
        from conicon.runtime.values.variables import KeywordVariable

        __import__(module)
        return KeywordVariable(declare.keywords[name, dialect])

    def _define_variable(self, key: str, title: str) -> NamedVariable:
        return NamedVariable(self.namespace, key, title)

    def _define_cset(self, bits: int) -> Any:
        return cset_from_bits(bits)

    def _define_table(self, entries: tuple[tuple[Any, int], ...]) -> dict[Any, int]:
        return dict(entries)

    def _define_record(self, name: str, fields: tuple[str, ...]) -> Any:
        return declare_record(name, fields)

    def _define_serials(self, record_key: str) -> Any:
        return self.namespace[record_key].serials

    def _define_constructor(self, record_key: str) -> Procedure:
        record = self.namespace[record_key]
        entry = c_versions.before(record.construct)
        return Procedure(record.type_name, CONSTRUCTOR, len(record.fields), entry)

    def _define_function(self, code: CodeType, *routine: Any) -> Function:
        self.routines[code.co_qualname] = Routine(*routine)
        return function_of(code, self.namespace)

    def _define_extension(self, *parts: Any) -> None:
        from conicon.runtime.native.extension import Extension

        self.extension = Extension(self, *parts)

    def _define_linkage(self, *tables: Any) -> None:
        assert self.extension is not None
        self.extension.link(*tables)

    def _define_procedure(
        self, name: str, arity: int, entry: str, variable_entry: str
    ) -> Procedure:
        namespace = self.namespace
        return Procedure(name, PROCEDURE, arity, namespace[entry], namespace[variable_entry])


program = Program()

_builtin_procedures: dict[Builtin, Procedure] = {}


def _imported(module: str, name: str) -> Any:
    # Not through sys.modules: an embedded program has a runtime of its own.
    return getattr(__import__(module, fromlist=[name]), name)


def _checked_entry(builtin: Builtin) -> Function:
    return c_versions.before(builtin.function, builtin.checked)


def builtin_procedure(builtin: Builtin) -> Procedure:
    """A built-in function as a value."""
    if builtin not in _builtin_procedures:
        entry = variable_entry = _dynamic_entry(builtin)
        if builtin.function.__annotations__["return"].startswith("Reference"):

            def entry(*arguments: object) -> object:
                return dereference(variable_entry(*arguments))

        count = len(builtin.parameters)
        arity = -count - 1 if builtin.variadic else count
        takes_variables = bool(builtin.effects & declare.REFERS)
        _builtin_procedures[builtin] = Procedure(
            builtin.name, FUNCTION, arity, entry, variable_entry, takes_variables, builtin.function
        )
    return _builtin_procedures[builtin]


def _dynamic_entry(builtin: Builtin) -> Function:
    """Does what compiled code does around a direct call."""
    checked = _checked_entry(builtin)
    if builtin.generates:
        return lambda *arguments: declare.as_generator(checked(*arguments))
    if builtin.undo == "position":
        from conicon.runtime.scanning import undoing_position

        return undoing_position(checked)
    if builtin.undo == "focus":
        from conicon.runtime.streams.backtracking import undoing_focus

        return undoing_focus(checked)
    return checked
