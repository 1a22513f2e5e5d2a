"""Declarations of built-in functions, keywords and operators.

A built-in is an ordinary function, and its signature is its declaration:

    @builtin()
    def left(s: str, width: int = 1, pad: str = " ") -> str:
        '''The line that goes into the manual.'''

Annotations name the conversions of the arguments, and defaults replace &null. A result of
`... | Fail` can fail, and one of `Iterator[...]` is a generator. The compiler, the dynamic
entry built here and the library reference all read this one declaration.
"""

from __future__ import annotations

from conicon.runtime.cpython import parameter_names, rest_parameter
from conicon.runtime.entries import unrolled
from conicon.runtime.values import convert
from conicon.runtime.values.base import Value
from conicon.runtime.values.csets import Cset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from types import CodeType
    from typing import Any, TypeVar

    Function = Callable[..., Any]
    F = TypeVar("F", bound=Function)

ICON = "icon"
CONICON = "conicon"
DIALECTS = (CONICON, ICON)

# Effects: what a built-in may do besides computing its result.
STORES = 2  # changes the value of an element of a structure
RESHAPES = 4  # adds or removes elements of a list
SHIFTS = 1024  # does that at its front, which changes the indexes of the others
SCANS = 8  # reads or changes Icon's &subject or &pos
BLOCKS = 16  # may wait, or wake another process
REFERS = 32  # takes its arguments as variables

_CONVERSIONS: dict[str, Callable[[Value], Value]] = {
    "str": convert.to_string,
    "int": convert.to_word,
    "Integer": convert.to_integer,
    "float": convert.to_real,
    "Number": convert.to_number,
    "Cset": convert.to_cset,
    "Value": lambda value: value,
    "Reference": lambda value: value,
}
_NEEDS_NO_CONVERSION = {"str": str, "Integer": int, "Number": int, "float": float, "Cset": Cset}


class Parameter:
    __slots__ = ("name", "annotation", "optional", "default", "converts")

    def __init__(self, name: str, annotation: str, default: Value) -> None:
        self.name = name
        self.annotation = annotation.removesuffix(" | None")
        self.optional = annotation != self.annotation
        self.default = default
        self.converts = default is not None or self.annotation not in ("Value", "Reference")


class Builtin:
    def __init__(
        self, function: Function, name: str, dialects: tuple[str, ...], effects: int, undo: str
    ) -> None:
        self.function = function
        self.name = name
        self.dialects = dialects
        self.effects = effects
        self.undo = undo
        self._checked: Function | None = None

    @property
    def variadic(self) -> bool:
        return rest_parameter(self.function.__code__) is not None

    @property
    def generates(self) -> bool:
        return _generates(self.function)

    @property
    def parameters(self) -> list[Parameter]:
        names = parameter_names(self.function.__code__)
        given = self.function.__defaults__ or ()
        defaults = (None,) * (len(names) - len(given)) + given
        annotations = self.function.__annotations__
        return [Parameter(n, annotations[n], d) for n, d in zip(names, defaults, strict=True)]

    @property
    def checked(self) -> Function:
        """The function wrapped in its defaults and conversions. It takes any arguments."""
        if self._checked is None:
            self._checked = self._make_checked()
        return self._checked

    def _make_checked(builtin) -> Function:
        function = builtin.function
        parameters = builtin.parameters
        checks = [
            (index, builtin._exact_class(parameter), builtin._converter(parameter))
            for index, parameter in enumerate(parameters)
            if parameter.converts
        ]
        count, variadic = len(parameters), builtin.variadic
        nulls = (None,) * count

        def checked(*arguments: Value, builtin: Builtin = builtin) -> Value:
            # Tracebacks read `builtin` and `arguments` from this frame.
            converted: Any = [*arguments]
            if len(converted) < count:
                converted += nulls[len(converted) :]
            elif not variadic:
                del converted[count:]
            for index, exact, conversion in checks:
                if type(converted[index]) is not exact:
                    converted[index] = conversion(converted[index])
            converted = tuple(converted)  # the collector looks into tuples on a stack, not lists
            return function(*converted)

        by_index = {index: (exact, conversion) for index, exact, conversion in checks}
        every = [by_index.get(index, (None, None)) for index in range(count)]
        return checked if variadic else unrolled(function, [*every], checked)

    def _exact_class(self, parameter: Parameter) -> type | None:
        name = parameter.annotation
        if name in _CONVERSIONS:
            return _NEEDS_NO_CONVERSION.get(name)
        declared: type = self.function.__globals__[name]
        return declared

    def _converter(self, parameter: Parameter) -> Callable[[Value], Value]:
        name, default = parameter.annotation, parameter.default
        conversion = _CONVERSIONS.get(name) or self.function.__globals__[name].expect
        if default is None and not parameter.optional:
            return conversion
        return lambda value: default if value is None else conversion(value)


builtins: dict[Function, Builtin] = {}
keywords: dict[tuple[str, str], Keyword] = {}
first_results: dict[Function, Function] = {}
shown_as: dict[CodeType, str] = {}


def builtin(
    name: str = "", *, only: str = "", effects: int = 0, undo: str = ""
) -> Callable[[F], F]:
    """Declare a built-in function, for `only` one dialect or for both.

    `undo` names what resumption puts back: "position" (&pos) or "focus" (that of the stream
    which is the second argument).
    """

    def declare(function: F) -> F:
        title = name or function.__name__.rstrip("_")
        builtins[function] = Builtin(function, title, (only,) if only else DIALECTS, effects, undo)
        return function

    return declare


def first_result_of(generator: Function) -> Callable[[F], F]:
    """Declare a function that gives a built-in's first result, for calls that are never resumed.

    It has the same parameters, and programs cannot name it.
    """

    def declare(function: F) -> F:
        original = builtins[generator]
        builtins[function] = Builtin(function, original.name, (), original.effects, "")
        first_results[generator] = function
        return function

    return declare


class Keyword:
    def __init__(self, name: str, function: Function, assign: Function | None) -> None:
        self.name = name
        self.function = function
        self.assign = assign

    @property
    def generates(self) -> bool:
        return _generates(self.function)


def _generates(function: Function) -> bool:
    return bool(function.__annotations__["return"].startswith("Iterator"))


def keyword(name: str, *, only: str = "", assign: Function | None = None) -> Callable[[F], F]:
    """Declare the function that gives a keyword's value. With `assign`, it is a variable."""

    def declare(function: F) -> F:
        declaration = Keyword(name, function, assign)
        for dialect in (only,) if only else DIALECTS:
            keywords[name, dialect] = declaration
        return function

    return declare


def shows(pattern: str) -> Callable[[F], F]:
    """Give the last line of a traceback for errors in an operator: `$x` is the image of x."""

    def declare(function: F) -> F:
        shown_as[function.__code__] = pattern
        return function

    return declare


def as_generator(results: Iterable[Value]) -> Iterator[Value]:
    """Wrap an iterator, because dynamic calls recognise a sequence of results by its type."""
    for result in results:  # noqa: UP028 (`yield from` takes longer to start and to close)
        yield result
