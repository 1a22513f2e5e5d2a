"""Streams of signals.

The interpreter's own handler writes each signal's number to a pipe, from whichever thread it
interrupts, and processes wait on that pipe as on any device.
"""

from __future__ import annotations

import os

from conicon.runtime.cpython import c_signal
from conicon.runtime.errors import IconError
from conicon.runtime.host.exits import in_main_thread, set_handlers, usual_handler, with_signals
from conicon.runtime.kernel.devices import READABLE
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.stream import Stream

# After a fault, returning from a handler would only repeat it.
_UNCATCHABLE = ("KILL", "STOP", "SEGV", "BUS", "FPE", "ILL")


def signal_number(name: str) -> int:
    short = name.upper().removeprefix("SIG")
    number: int | None = getattr(c_signal, "SIG" + short, None) if short.isalnum() else None
    if number is None:
        raise IconError(205, name, detail="there is no such signal")
    return number


def _catchable(name: str) -> int:
    number = signal_number(name)
    if name.upper().removeprefix("SIG") in _UNCATCHABLE:
        raise IconError(205, name, detail="this signal cannot be caught")
    return number


def _leave_to_pipe(_number: int, _frame: object) -> None:
    """Do nothing. The interpreter writes to the pipe only for a signal that has a handler."""


class _Inbox:
    def __init__(self) -> None:
        self.streams: list[Signals] = []
        self.descriptor = self._write_end = -1
        self._earlier_end: int | None = None  # the wake-up descriptor that ours has replaced

    def open(self) -> None:
        if self.descriptor < 0:
            self.descriptor, self._write_end = os.pipe()
            os.set_blocking(self.descriptor, False)
            os.set_blocking(self._write_end, False)
        if self._earlier_end is None:
            self._earlier_end = -1
            in_main_thread(self._attach)
            with_signals(self._close)

    def _attach(self) -> None:
        self._earlier_end = c_signal.set_wakeup_fd(self._write_end, warn_on_full_buffer=False)

    def _close(self) -> None:
        earlier, self._earlier_end = self._earlier_end, None
        in_main_thread(lambda: c_signal.set_wakeup_fd(earlier), wait=False)
        self.streams.clear()

    def deliver(self) -> bool:
        """Pass the signals in the pipe to the streams that catch them. False if there were none."""
        try:
            numbers = os.read(self.descriptor, 1 << 16)
        except BlockingIOError:
            return False
        for stream in self.streams:
            stream.buffer += [stream.names[n] for n in numbers if n in stream.names]
            stream.seen = len(stream.buffer)
        kernel.forget_device(self.descriptor)  # wakes the readers of the other streams
        return True


_inbox = _Inbox()


class Signals(Stream):
    """Catches its signals until it is closed, and names each as the program did."""

    __slots__ = ("names",)

    def __init__(self, names: list[str]) -> None:
        super().__init__([], ended=False)
        self.names = {_catchable(name): name for name in names}
        _inbox.open()
        _inbox.deliver()  # earlier signals are not for this stream
        _inbox.streams.append(self)
        set_handlers(dict.fromkeys(self.names, _leave_to_pipe))

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        self.cut_history()
        if not _inbox.deliver():
            kernel.wait_for_device(_inbox.descriptor, READABLE, self)
        return True

    def fill_without_waiting(self, count: int) -> None:
        self.cut_history()
        _inbox.deliver()

    def focus_went_back(self) -> None:
        kernel.forget_device(_inbox.descriptor)

    def close(self) -> None:
        if self.ended:
            return
        _inbox.deliver()
        self.ended = True
        kernel.forget_device(_inbox.descriptor)
        if self not in _inbox.streams:  # its signals have been given back already
            return
        _inbox.streams.remove(self)
        wanted = {number for stream in _inbox.streams for number in stream.names}
        set_handlers({number: usual_handler(number) for number in self.names.keys() - wanted})
