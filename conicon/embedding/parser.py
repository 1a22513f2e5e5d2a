"""A procedure as a parser that does no input or output of its own."""

from collections.abc import Callable
from typing import Any

from conicon.embedding.errors import Error
from conicon.embedding.modules import Function


class Parser:
    """Calls `procedure(stream, *more)`, where `feed` adds to the stream and `close` ends it.

    `procedure` is one of a loaded module. It does not start until the first `feed` or `close`.
    """

    __module__ = "conicon"

    def __init__(self, procedure: Callable[..., object], *more: object) -> None:
        if not isinstance(procedure, Function):
            raise Error(f"a Parser needs a procedure of a loaded module, not {procedure!r}")
        self._name = procedure.__name__
        self._feeder = procedure.feeder(more)

    def __repr__(self) -> str:
        return f"<conicon.Parser for {self._name}>"

    def feed(self, data: bytes | bytearray | memoryview | str) -> list[Any]:
        """Add input, and give the results that have become available. It never waits.

        An `Error` that comes after some results is raised by the next `feed` or `close`.
        """
        return self._feeder.feed(data)

    def close(self) -> list[Any]:
        """End the input, and give the remaining results. If that raises, the `Error` has them."""
        return self._feeder.close()
