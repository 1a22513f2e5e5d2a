"""A trace in Chrome's format, for a timeline viewer. Each process is a thread."""

import json
from collections import Counter

from conicon.diagnostics import readable
from conicon.observe.tracer import Event
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.launch import write_report

_BEGIN = ("call", "resume", "block")
_END = ("suspend", "return", "fail")


class Timeline:
    def __init__(self, path: str) -> None:
        self._path = path
        self._file = open(path, "w", encoding="ascii")  # noqa: SIM115
        self._opening = '{"traceEvents": [\n'
        self._open_spans: Counter[int] = Counter()
        self._blocked: set[int] = set()

    def record(self, event: Event) -> None:
        process = event.process
        if process not in self._open_spans:
            self._open_spans[process] = 0
            self._write("M", process, 0, name="thread_name", args={"name": f"process_{process}"})
        if process in self._blocked:
            self._blocked.remove(process)
            self._end_spans(process, 1, event.time)
        details = {
            "event": f"{event.verb} {event.text}",
            "line": f"{readable(event.file)}:{event.line}",
        }
        if event.focus:
            details["focus"] = "^".join(event.focus)
        if event.verb in _BEGIN:
            name = "blocked" if event.verb == "block" else event.text.partition("(")[0]
            self._write("B", process, event.time, name=name, cat=event.category, args=details)
            self._open_spans[process] += 1
            self._blocked |= {process} if event.verb == "block" else set()
        elif event.verb in _END:
            self._end_spans(process, 1, event.time, args={"outcome": details["event"]})
        else:
            self._write(
                "i", process, event.time, name=event.verb, cat=event.category, s="t", args=details
            )
        if event.verb in ("kill", "end"):
            self._end_spans(process, self._open_spans[process], event.time)

    def _end_spans(self, process: int, count: int, time: int, **fields: object) -> None:
        for _ in range(min(count, self._open_spans[process])):
            self._open_spans[process] -= 1
            self._write("E", process, time, **fields)

    def _write(self, phase: str, process: int, time: int, **fields: object) -> None:
        record = {"ph": phase, "pid": 1, "tid": process, "ts": time / 1000, **fields}
        self._file.write(self._opening + json.dumps(record))
        self._opening = ",\n"

    def close(self) -> None:
        try:
            for process, count in [*self._open_spans.items()]:
                self._end_spans(process, count, kernel.clock.now())
            self._write("M", 1, 0, name="process_name", args={"name": "conicon"})
            self._file.write("\n]}\n")
            self._file.close()
        except OSError as error:
            write_report(f"conicon: cannot finish {self._path!a}: {error.strerror}\n")
