"""A trace as lines on standard error."""

import os
from functools import cache

from rich.console import Console
from rich.text import Text

from conicon.cli.rendering import printable
from conicon.compiler.diagnostics import CompileError, readable
from conicon.compiler.syntax.source import Files
from conicon.runtime.host.launch import write_report
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.tools.observe.tracer import Event

_COLOURS = ("cyan", "green", "magenta", "yellow", "blue", "bright_red", "bright_cyan", "orange3")
_SOURCE_COLUMN = 72
_DEEPEST_GUIDES = 30


class Listing:
    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False, soft_wrap=True)
        self._is_styled = self._console.is_terminal and not self._console.no_color
        self._guide = (
            "│ " if self._console.is_terminal and self._console.encoding == "utf-8" else "| "
        )

    def show(self, event: Event) -> None:
        line = self._line(event)
        text = line.plain + "\n"
        if self._is_styled:
            line.truncate(max(self._console.width, _SOURCE_COLUMN), overflow="ellipsis")
            with self._console.capture() as captured:
                self._console.print(line)
            text = captured.get()
        write_report(text.encode(errors="replace").decode("latin-1"))

    def _line(self, event: Event) -> Text:
        colour = _COLOURS[(event.process - 1) % len(_COLOURS)]
        guides = self._guide * min(event.depth, _DEEPEST_GUIDES)
        line = Text.assemble(
            (f"{event.time / MILLISECOND:9.3f} ms ", "dim"),
            (f"p{event.process:<3}", colour),
            (guides if event.depth <= _DEEPEST_GUIDES else f"{guides}[{event.depth}] ", "dim"),
            (event.verb + " ", "bold " + colour),
            (printable(event.text), colour),
        )
        if event.focus:
            before, after = map(printable, event.focus)
            line.append_text(Text.assemble(" at ", (before, "dim"), ("^", "bold red"), after))
        if event.line:
            place = f"{os.path.basename(readable(event.file))}:{event.line}"
            gap = " " * max(2, _SOURCE_COLUMN - line.cell_len)
            line.append(
                gap + printable(f"{place}  {_source_line(event.file, event.line)}").rstrip(), "dim"
            )
        return line


@cache
def _lines_of(file: str) -> list[str]:
    try:
        source = Files().read(os.fsdecode(file.encode("latin-1")))
    except CompileError:
        source = None
    return source.text.split("\n") if source else []


def _source_line(file: str, number: int) -> str:
    return "".join(readable(line.strip()) for line in _lines_of(file)[number - 1 : number])
