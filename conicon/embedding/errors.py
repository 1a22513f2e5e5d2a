"""The one exception that Python sees."""

from typing import Any


class Error(Exception):
    """A program could not be loaded, or a call ended in an error, `stop` or `exit`.

    `number` is that of a run-time error, and `status` that of `stop` or `exit`. An attribute that
    does not apply is None. A Python exception that the program did not convert is the `__cause__`.
    `results` has what `Parser.close` would have given, had it not raised this.
    """

    __module__ = "conicon"

    results: list[Any] | None = None

    def __init__(
        self,
        message: str,
        number: int | None = None,
        file: str | None = None,
        line: int | None = None,
        report: str = "",
        status: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.number = number
        self.file = file or None
        self.line = line or None
        self.status = status
        self._report = report

    def __str__(self) -> str:
        return self._report.strip() or self.message
