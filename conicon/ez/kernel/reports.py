"""The text of errors, traces and `display`. Like all of EZ's strings, it is bytes in Latin-1."""

from __future__ import annotations

import os
import re
from types import TracebackType
from typing import NamedTuple

from conicon.compiler.diagnostics import CompileError, Position, readable
from conicon.ez.kernel.frames import Frame
from conicon.ez.kernel.process import Process
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.convert import brief_image
from conicon.ez.values.procedures import Definition

DEFINITION = "definition"  # its key in the globals of a compiled function

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_WIDEST_EXCERPT = 60  # on each side of the place
_CALLS_SHOWN = 8  # at each end of the stack


class Call(NamedTuple):
    definition: Definition
    offset: int
    values: dict[str, Value]

    def heading(self) -> str:
        outline = self.definition.outline
        arguments = (brief_image(self.values.get(name)) for name in outline.parameters)
        return f"{outline.name or 'procedure'}({', '.join(arguments)})"

    def position(self) -> Position:
        return self.definition.origin.position(self.definition.source, self.offset)


def as_bytes(text: str) -> str:
    return os.fsencode(text).decode("latin-1")


def call_of(frame: Frame) -> Call:
    offset = max(0, frame.place - 1)
    if frame.place < 0:
        offset = frame.definition.outline.points[-frame.place - 1].start
    return Call(frame.definition, offset, frame.named_values())


def _running_call(trace: TracebackType) -> Call:
    """The compiler puts a position in the source where Python expects a line number."""
    definition, values = trace.tb_frame.f_globals[DEFINITION], trace.tb_frame.f_locals
    if (activation := values.get("<activation>")) is not None:
        values = {name: activation.get(name) for name in definition.outline.parameters}
    return Call(definition, trace.tb_lineno - 1, dict(values))


def error_report(error: EzError, process: Process) -> str:
    stack: list[Frame | TracebackType] = [*process.stack]
    trace = error.__traceback__
    while trace is not None:
        if DEFINITION in trace.tb_frame.f_globals:
            stack.append(trace)
        trace = trace.tb_next
    omitted = max(0, len(stack) - 2 * _CALLS_SHOWN)
    del stack[_CALLS_SHOWN : _CALLS_SHOWN + omitted]
    calls = [call_of(each) if isinstance(each, Frame) else _running_call(each) for each in stack]

    lines = _headline(error.message, calls[-1].position() if calls else None)
    lines += [f"offending value: {brief_image(culprit)}" for culprit in error.culprits]
    lines += [error.detail] if error.detail else []
    for depth, call in reversed([*enumerate(calls)]):
        place = _place(call.position())
        if call.definition.is_specification:
            lines.append(f"  in {call.heading()} at {place}")
        elif len(calls) > 1:
            lines.append(f"  at {place}")
        if omitted and depth == _CALLS_SHOWN:
            lines.append(f"  ... {omitted} more calls")
    if not process.is_command:
        lines.append("  in a process, which has ended")
    return _safe_lines(lines)


def error_line(error: EzError) -> str:
    details = [error.detail] if error.detail else map(brief_image, error.culprits)
    return ": ".join([error.message, *details])


def syntax_report(error: CompileError) -> str:
    hints = [f"hint: {error.hint}"] if error.hint else []
    return _safe_lines(_headline(as_bytes(error.message), error.position) + hints)


def _headline(message: str, position: Position | None) -> list[str]:
    if position is None:
        return [f"error: {message}"]
    text, column = position.text.replace("\t", " ").rstrip("\r"), position.column
    before, after = text[:column][-_WIDEST_EXCERPT:], text[column : column + _WIDEST_EXCERPT]
    margin = f" {position.line} | "
    caret = "| ".rjust(len(margin)) + " " * len(readable(before)) + "^"
    return [f"{_place(position)}: error: {message}", margin + before + after, caret]


def _place(position: Position) -> str:
    column = len(readable(position.text[: position.column])) + 1
    return f"{as_bytes(position.file)}:{position.line}:{column}"


def _safe_lines(lines: list[str]) -> str:
    return "".join(_CONTROL.sub("?", line) + "\n" for line in lines)


def trace_line(frame: Frame, level: int, outcome: str | None) -> str:
    name = frame.definition.outline.name or "procedure"
    event = f"{name} {outcome}" if outcome else f"{call_of(frame).heading()} called"
    return f"{'.' * level}{event}\n"
