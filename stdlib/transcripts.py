"""Transcripts."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams.device import Device, standard_output
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.stream import Stream
from conicon.runtime.streams.transcripts import Transcript, Whispered
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string
from conicon.stdlib.streams import text_of


def _transcript_of(device: Device) -> Transcript:
    if device.transcript is None:
        device.transcript = Transcript()
    return device.transcript


def _check_log(log: Stream, s: Stream) -> None:
    if not log.characters:
        raise IconError(705, log)
    if not (isinstance(log, Pipe) or (isinstance(log, Device) and log.output is not None)):
        raise IconError(213, log)
    if log is s or (isinstance(log, Device) and log.transcript is not None):
        raise IconError(205, log, detail="a transcript cannot go to a stream that has one itself")


@builtin(only=CONICON, effects=BLOCKS)
def transcript(s: Stream, log: Stream | None, mode: str = "b") -> Stream:
    """Copies to log what s receives (r), is sent (w), or both, and gives s. With no log, stops."""
    if not isinstance(s, Device) or not s.characters or s.regular or s is standard_output:
        raise IconError(205, s, detail="expected a command, a terminal or a connection")
    if mode not in ("r", "w", "b"):
        raise IconError(205, mode, detail='expected "r", "w" or "b"')
    if log is not None:
        _check_log(log, s)
    copies = _transcript_of(s)
    if mode != "w":
        copies.received.redirect(log)
    if mode != "r":
        copies.sent.redirect(log)
    return s


@builtin(only=CONICON, effects=BLOCKS)
def conceal(s: Stream, *secrets: Value) -> Stream:
    """From now on a transcript of s has *** for each secret, sent or received. Gives s."""
    texts = [to_string(secret) for secret in secrets]
    if isinstance(s, Device):
        for text in texts:
            _transcript_of(s).conceal(text)
    return s


@builtin(only=CONICON, effects=BLOCKS)
def whisper(s: Stream, *arguments: Value) -> int | Fail:
    """Like write, but left out of any transcript of s."""
    if not s.characters:
        raise IconError(705, s)
    text = text_of(arguments)
    return len(text) if s.write(Whispered(text)) else FAIL
