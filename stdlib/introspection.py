"""A program's view of itself: procedures, variables, co-expressions and tracing."""

from __future__ import annotations

from itertools import islice

from conicon.runtime import declare
from conicon.runtime.cpython import locals_of
from conicon.runtime.declare import CONICON, ICON, REFERS, builtin, keyword, shows
from conicon.runtime.errors import IconError
from conicon.runtime.host.exits import at_exit
from conicon.runtime.kernel import coexpressions
from conicon.runtime.kernel.coexpressions import CoExpression
from conicon.runtime.program import program
from conicon.runtime.reporting.frames import Activation, current_activations
from conicon.runtime.reporting.tracing import trace
from conicon.runtime.streams.device import standard_error
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Reference, Text, Value
from conicon.runtime.values.convert import to_string, to_word
from conicon.runtime.values.image import brief, image
from conicon.runtime.values.memo import Memo
from conicon.runtime.values.procedures import Procedure
from conicon.runtime.values.substrings import Substring
from conicon.runtime.values.variables import KeywordVariable, NamedVariable, Variable, dereference
from conicon.stdlib import catalogue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


@builtin()
def args(p: Procedure) -> int:
    """The number of p's parameters, negative if the last takes any number of arguments."""
    return p.arity


def _function_names(dialect: str) -> Iterator[str]:
    from conicon.stdlib.unsupported import UNSUPPORTED

    names = {name for name, owner in catalogue() if owner == dialect}
    return iter(sorted(names - UNSUPPORTED))


@builtin("function", only=ICON)
def icon_functions() -> Iterator[str]:
    """Generates the names of the built-in functions."""
    return _function_names(ICON)


@builtin("function", only=CONICON)
def conicon_functions() -> Iterator[str]:
    """Generates the names of the built-in functions."""
    return _function_names(CONICON)


@builtin(effects=REFERS)
def name(variable: Reference) -> str:
    """The name of a variable."""
    if not isinstance(variable, Variable):
        raise IconError(111, variable)
    return variable.name(image)


@shows("variable($name)")
def variable_name(name: Text) -> str:
    return to_string(name)


def global_variable(name: str, dialect: str) -> Reference | Fail:
    """The global or the keyword with a name. Compiled code finds its own locals and statics."""
    key = program.globals.get((dialect, name))
    if key is not None:
        return NamedVariable(program.namespace, key, name)
    return _keyword_variables[name[1:], dialect] if name.startswith("&") else FAIL


def _keyword_variable(key: tuple[str, str]) -> Reference | Fail:
    from conicon.stdlib.unsupported import use_graphics_keyword

    catalogue()
    declared = declare.keywords.get(key)
    known = declared and declared.assign not in (None, use_graphics_keyword)
    return KeywordVariable(declared) if declared and known else FAIL


_keyword_variables = Memo(_keyword_variable)


def global_value(name: str, dialect: str) -> Value | Fail:
    key = program.globals.get((dialect, name))
    if key is None:
        return dereference(global_variable(name, dialect))
    value = program.namespace[key]
    return value.text() if type(value) is Substring else value


def _variable(name: str, dialect: str) -> Reference | Fail:
    """Serves a dynamic call, which has to look in its caller's frame."""
    caller = next(current_activations())
    routine = caller.routine
    if name in routine.parameters + routine.local_names:
        return locals_of(caller.frame).get(name)  # the compiler has made it a SharedLocal
    if key := dict(routine.statics).get(name):
        return NamedVariable(program.namespace, key, name)
    return global_variable(name, dialect)


@builtin("variable", only=ICON)
def icon_variable(name: str) -> Reference | Fail:
    """The variable with a name."""
    return _variable(name, ICON)


@builtin("variable", only=CONICON)
def conicon_variable(name: str) -> Reference | Fail:
    """The variable with a name."""
    return _variable(name, CONICON)


@builtin()
def display(levels: int | None, f: Stream = standard_error) -> None:
    """Writes the locals of the latest calls, or of all, and the globals."""
    if levels is not None and levels < 0:
        raise IconError(205, levels)
    lines = [coexpressions.current().image(), ""]
    for activation in islice(current_activations(), levels):
        lines += [f"{activation.routine.title} local identifiers:", *_locals(activation)]
    lines += ["", "global identifiers:"]
    named = {name: key for (_, name), key in program.globals.items()}
    lines += [_binding(name, program.namespace[named[name]]) for name in sorted(named)]
    f.write("".join(line + "\n" for line in lines))


def _locals(activation: Activation) -> Iterator[str]:
    routine = activation.routine
    names = routine.parameters + routine.local_names
    yield from map(_binding, names, activation.values(names))
    for name, key in routine.statics:
        yield _binding(name, program.namespace[key])


def _binding(name: str, value: Value) -> str:
    return f"   {name} = {brief(value)}"


@shows("{&trace := $x}")
def set_trace(x: Value) -> None:
    trace.remaining = to_word(x)


@keyword("trace", assign=set_trace)
def trace_remaining() -> int:
    """While it is not zero, each call, return and activation lowers it and is shown on &errout."""
    return trace.remaining


@keyword("level")
def level() -> int:
    """The number of procedure calls in progress."""
    return trace.level


class _Dump:
    wanted = 0

    def at_exit(self) -> None:
        if self.wanted:
            standard_error.write("\nTermination dump:\n\n")
            display(None)


_dump = _Dump()
at_exit(_dump.at_exit)


@shows("{&dump := $x}")
def set_dump(x: Value) -> None:
    _dump.wanted = to_word(x)


@keyword("dump", assign=set_dump)
def dump() -> int:
    """If it is not zero when the program ends, display is called."""
    return _dump.wanted


@keyword("main", only=ICON)
def main_coexpression() -> CoExpression:
    """The co-expression that runs main."""
    return coexpressions.main


@keyword("current", only=ICON)
def current_coexpression() -> CoExpression:
    """The running co-expression."""
    return coexpressions.current()


@keyword("source", only=ICON)
def source() -> CoExpression:
    """The co-expression that activated this one."""
    return coexpressions.current().source()
