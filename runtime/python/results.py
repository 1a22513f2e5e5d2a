"""One call of a hosted procedure, as Python sees it: arguments in, an iterator of results out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from conicon.runtime.host import exits
from conicon.runtime.python.foreign import (
    PythonObject,
    from_python,
    to_python,
)
from conicon.runtime.python.streams import stream_on
from conicon.runtime.values.base import FAIL, Value
from conicon.runtime.values.procedures import GeneratorType, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.python.hosting import Session

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


def to_arguments(items: Sequence[object]) -> list[Value]:
    return [from_python(each, _argument) for each in items]


def _argument(item: Any) -> Value:
    """Like `from_python`, but subclasses of collections are copied, and files become streams."""
    if type(procedure := getattr(item, "__procedure__", None)) is Procedure:
        return procedure  # one of this very module
    for kind in list, tuple, dict, set, frozenset:
        if isinstance(item, kind):
            return from_python(kind(item))
    if isinstance(item, bytearray | memoryview):
        return bytes(item).decode("latin-1")
    return (None if callable(item) else stream_on(item)) or PythonObject(item)


class Results:
    """The results of a call. Each is computed when it is asked for."""

    def __init__(
        self, session: Session, procedure: Procedure, arguments: list[Value], keeps: object
    ) -> None:
        self._session = session
        self._name = procedure.name
        self._keeps = keeps  # the session stays open while this is held
        self._generator: Iterator[Value] | None = None
        self._uses_signals = False
        self._call: tuple[Procedure, list[Value]] | None = procedure, arguments

    def __repr__(self) -> str:
        return f"<results of {self._name}>"

    def __iter__(self) -> Results:
        return self

    def __next__(self) -> Any:
        try:
            result = self._next_value()
        except Exception as error:
            if getattr(error, "status", None) != 0:
                raise
            result = FAIL  # `exit()` is no error
        if result is FAIL:
            raise StopIteration
        return to_python(result)

    def _next_value(self) -> Any:
        if self._call is None and self._generator is None:
            return FAIL
        had_signals = exits.has_signals()
        try:
            return self._session.run(self._step)
        finally:
            if self._generator is None and self._call is None:
                self.close()
            elif not had_signals and exits.has_signals() and not self._uses_signals:
                self._uses_signals = True
                self._session.signal_users += 1

    def _step(self) -> Any:
        call, generator = self._call, self._generator
        self._call = self._generator = None  # so that an error ends the results
        if call is not None:
            procedure, arguments = call
            generator = procedure.entry_for(len(arguments), 0)(*arguments)
            if type(generator) is not GeneratorType:
                return generator
        assert generator is not None
        result = next(generator, FAIL)
        self._generator = None if result is FAIL else generator
        return result

    def close(self) -> None:
        """Give up the remaining results."""
        if not self._session.is_owner():
            self._session.abandoned.append(self._generator)
        self._call = self._generator = None
        self._session.signal_users -= self._uses_signals
        self._uses_signals = False
        self._session.give_back_signals()

    __del__ = close
