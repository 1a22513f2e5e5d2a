"""What a traced or profiled program reports. Only such a program is compiled to call these."""

from __future__ import annotations

from conicon.runtime.values.base import Value

# Features of an image: which events it reports.
CALLS, STREAMS = "calls", "streams"


class Observer:
    """Each method is called from the procedure concerned, which the stack therefore shows."""

    def entered(self, resumed: bool) -> None:
        pass

    def left(self, verb: str, *result: Value) -> None:
        pass

    def advanced(self, source: Value, result: Value) -> None:
        pass


observers: list[Observer] = []


def entered(resumed: int) -> None:
    for observer in observers:
        observer.entered(bool(resumed))


def left(verb: str, *result: Value) -> None:
    for observer in observers:
        observer.left(verb, *result)


def advanced(source: Value, result: Value) -> None:
    for observer in observers:
        observer.advanced(source, result)
