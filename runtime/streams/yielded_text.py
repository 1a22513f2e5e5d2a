"""A stream of the characters in the strings that a process produces."""

from __future__ import annotations

from conicon.runtime.kernel import killing
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.processes import results_of
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.convert import to_string


class YieldedText(Stream):
    """It takes results only when a reader asks, so the process never runs far ahead."""

    __slots__ = ("_process", "_results")

    def __init__(self, process: Process) -> None:
        super().__init__(bytearray(), ended=False)
        self._process = process
        self._results = results_of(process)

    def _take_results(self) -> bool:
        """Move the results that have come into the buffer. False if there were none."""
        results = self._results
        if self.at > self.cut_at:
            self.cut_history()
        pieces = results.buffer[results.at :]
        self.buffer += "".join(map(to_string, pieces)).encode("latin-1")
        self.seen = len(self.buffer)
        results.observe(len(results.buffer))
        results.discard(len(pieces))
        self.ended = results.ended
        return bool(pieces)

    def fill(self, count: int) -> bool:
        return self._take_results() or self._results.fill(1)

    def fill_without_waiting(self, count: int) -> None:
        if len(self.buffer) - self.at < count and self._take_results() and self.busy:
            self.focus_went_back()  # wake the waiting reader, whose input we have taken in

    def focus_went_back(self) -> None:
        self._results.focus_went_back()

    def close(self) -> None:
        killing.kill(self._process)
        self._take_results()
