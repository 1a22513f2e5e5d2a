"""Copies of what a device receives and is sent, with secrets left out.

The process that reads or writes makes the copy, so nothing is missing when the program ends. Input
is copied once, as it comes from the system, however often backtracking reads it again.
"""

from __future__ import annotations

from conicon.runtime.host.exits import at_exit
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.stream import Stream

MASK = "***"

_SHORTEST_FRAGMENT = 4  # less of a secret than this, at the very end, is taken for other text

_unfinished: dict[Direction, None] = {}  # those that are holding text back


class Whispered(str):
    """Text that is sent without being copied."""

    __slots__ = ()


class Censor:
    """Masks secrets in text that comes in pieces. Where the text is cut makes no difference."""

    def __init__(self, secrets: set[str]) -> None:
        self._secrets = secrets
        self.held = ""  # the end of the text so far, which may be the beginning of a secret
        self._masked = 0  # how much of that an earlier mask already stands for

    def feed(self, piece: str) -> str:
        """As much of the text as is now safe to show."""
        text = self.held + piece
        end = min((_unfinished_start(text, each) for each in self._secrets), default=len(text))
        return self._show(text, end, self._occurrences(text))

    def finish(self) -> str:
        """The rest, when no more text will come."""
        text = self.held
        cut_short = [(0, len(text))] if len(text) >= _SHORTEST_FRAGMENT else []
        return self._show(text, len(text), cut_short or self._occurrences(text))

    def _occurrences(self, text: str) -> list[tuple[int, int]]:
        spans = []
        for secret in self._secrets:
            start = -1
            while (start := text.find(secret, start + 1)) >= 0:
                spans.append((start, start + len(secret)))
        return sorted(spans)

    def _show(self, text: str, end: int, spans: list[tuple[int, int]]) -> str:
        """`text` up to `end`, with one mask for each run of spans that overlap."""
        shown, done = [], self._masked
        for start, stop in spans:
            if start >= end:
                break
            if start >= done:
                shown += [text[done:start], MASK]
            done = max(done, stop)
        shown.append(text[done:end])
        self.held, self._masked = text[end:], max(0, done - end)
        return "".join(shown)


def _unfinished_start(text: str, secret: str) -> int:
    """Where the longest ending of `text` begins that more text could make into `secret`."""
    start = max(0, len(text) - len(secret) + 1)
    while (start := text.find(secret[0], start)) >= 0:
        if secret.startswith(text[start:]):
            return start
        start += 1
    return len(text)


class Direction:
    """One half of a transcript."""

    def __init__(self, secrets: set[str]) -> None:
        self.log: Stream | None = None
        self.censor = Censor(secrets)

    def redirect(self, log: Stream | None) -> None:
        self.finish()
        self.log = log

    def copy(self, text: str) -> None:
        if self.log is None:
            return
        shown = self.censor.feed(text)
        if self.censor.held:
            _unfinished[self] = None
            at_exit(_finish_at_exit)
        else:
            _unfinished.pop(self, None)
        self._write(shown)

    def finish(self) -> None:
        _unfinished.pop(self, None)
        self._write(self.censor.finish())

    def _write(self, text: str) -> None:
        """A log that has been closed takes no more."""
        log = self.log
        if isinstance(log, Pipe):
            # Its reader may be this very process, which therefore must not wait for room.
            if text and not log.ended:
                log.write_beyond_bound(text)
        elif text and isinstance(log, Device) and log.output is not None:
            log.write(text)


def _finish_at_exit() -> None:
    """No process may wait any more, so this sends only what a log takes at once."""
    while _unfinished:
        direction = _unfinished.popitem()[0]
        if isinstance(direction.log, Device) and (output := direction.log.output) is not None:
            output.pending.append(direction.censor.finish())
            output.push()


class Transcript:
    def __init__(self) -> None:
        self._secrets: set[str] = set()
        self.received = Direction(self._secrets)
        self.sent = Direction(self._secrets)

    def conceal(self, secret: str) -> None:
        """Each line is a secret by itself, because a terminal changes line ends."""
        self._secrets.update(filter(None, secret.replace("\r", "\n").split("\n")))

    def note_received(self, data: bytes) -> None:
        """Empty data is the end of the input."""
        if data:
            self.received.copy(data.decode("latin-1"))
        else:
            self.received.finish()

    def note_sent(self, text: str, is_password: bool) -> None:
        if type(text) is Whispered:
            return
        if is_password and (typed := text.rstrip("\r\n")):
            text = MASK + text[len(typed) :]
        self.sent.copy(text)

    def finish(self) -> None:
        self.sent.finish()
        self.received.finish()
