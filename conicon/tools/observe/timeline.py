"""A trace in Chrome's format, for a timeline viewer.

Spans must nest within a thread, so each process and each co-expression is a thread.
"""

import json
import os
import stat
from contextlib import suppress

from conicon.compiler.diagnostics import readable
from conicon.runtime.host.exits import not_ending
from conicon.runtime.host.launch import write_report
from conicon.runtime.kernel.scheduler import kernel
from conicon.tools.observe.tracer import Event

_BEGIN = ("call", "resume", "block")
_END = ("suspend", "return", "fail", "unwind")
_COEXPRESSION_THREADS = 1_000_000_000  # plus a serial number, to be apart from the processes

_OPENING, _CLOSING = b'{"traceEvents": [\n', b"\n]}\n"
_RECORDS_A_WRITE = 64


class _TraceFile:
    """An ordinary file is whole JSON after every write, so even SIGKILL leaves one that opens."""

    def __init__(self, path: str, first: dict[str, object]) -> None:
        self._path = path
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        self._is_ordinary = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        self._length = 0  # without the closing
        self._pending: list[str] = []
        self._has_failed = False
        self._append(_OPENING + json.dumps(first).encode())

    def add(self, record: dict[str, object]) -> None:
        if len(self._pending) >= _RECORDS_A_WRITE:
            self._flush()
        self._pending.append(",\n" + json.dumps(record))

    def close(self) -> None:
        self._flush(b"" if self._is_ordinary else _CLOSING)
        os.close(self._descriptor)

    def _flush(self, ending: bytes = b"") -> None:
        try:
            if not self._has_failed:
                self._append("".join(self._pending).encode() + ending)
        except OSError as error:
            self._has_failed = True
            with suppress(OSError):  # back to the last whole record
                os.pwrite(self._descriptor, _CLOSING, self._length)
                os.ftruncate(self._descriptor, self._length + len(_CLOSING))
            write_report(f"conicon: cannot finish {self._path!a}: {error.strerror}\n")
        self._pending.clear()

    def _append(self, data: bytes) -> None:
        unsent = data
        if self._is_ordinary:
            os.lseek(self._descriptor, self._length, os.SEEK_SET)
            unsent += _CLOSING
        while unsent:
            unsent = unsent[os.write(self._descriptor, unsent) :]
        self._length += len(data)


class Timeline:
    def __init__(self, path: str) -> None:
        title = _record("M", 1, 0, name="process_name", args={"name": "conicon"})
        self._file = _TraceFile(path, title)
        self._open_spans: dict[int, int] = {}  # by thread
        self._blocked: set[int] = set()

    def record(self, event: Event) -> None:
        with not_ending:  # a signal closes the file from another thread
            self._add(event)

    def _add(self, event: Event) -> None:
        thread = self._thread_of(event)
        if thread in self._blocked:
            self._blocked.remove(thread)
            self._end_spans(thread, 1, event.time)
        details = {
            "event": f"{event.verb} {event.text}",
            "line": f"{readable(event.file)}:{event.line}",
        }
        if event.focus:
            details["focus"] = "^".join(event.focus)
        fields = {"cat": event.category, "args": details}
        if event.verb in _BEGIN:
            name = "blocked" if event.verb == "block" else event.text.partition("(")[0]
            self._file.add(_record("B", thread, event.time, name=name, **fields))
            self._open_spans[thread] += 1
            if event.verb == "block":
                self._blocked.add(thread)
        elif event.verb in _END:
            self._end_spans(thread, 1, event.time, args={"outcome": details["event"]})
        else:
            self._file.add(_record("i", thread, event.time, name=event.verb, s="t", **fields))
        if event.verb in ("kill", "end"):
            for ended in {thread, event.process} & self._open_spans.keys():
                self._end_spans(ended, self._open_spans[ended], event.time)

    def _thread_of(self, event: Event) -> int:
        thread, name = event.process, f"process_{event.process}"
        if event.coexpression:
            thread = _COEXPRESSION_THREADS + event.coexpression
            name = f"co-expression_{event.coexpression}"
        if thread not in self._open_spans:
            self._file.add(_record("M", thread, 0, name="thread_name", args={"name": name}))
            self._open_spans[thread] = 0
        return thread

    def _end_spans(self, thread: int, count: int, time: int, **fields: object) -> None:
        for _ in range(min(count, self._open_spans[thread])):
            self._file.add(_record("E", thread, time, **fields))
            self._open_spans[thread] -= 1

    def close(self) -> None:
        for thread, count in [*self._open_spans.items()]:
            self._end_spans(thread, count, kernel.clock.now())
        self._file.close()


def _record(phase: str, thread: int, time: int, **fields: object) -> dict[str, object]:
    return {"ph": phase, "pid": 1, "tid": thread, "ts": time / 1000, **fields}
