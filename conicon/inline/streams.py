"""Fast paths of reading, writing and scanning streams."""

from typing import Any

from conicon.inline.forms import SLOW, form, joined, or_fail, pure
from conicon.runtime.streams import backtracking
from conicon.runtime.streams.device import as_text_lines, standard_input, write_standard
from conicon.runtime.streams.stream import Stream
from conicon.stdlib import files, streams

pure(backtracking.mark)


@form(as_text_lines)
def _as_text_lines(x: Any) -> Any:
    if not isinstance(x, Stream):
        return x
    return SLOW


@form(files.read)
def _read_in_icon(f: Any) -> Any:
    if f is None:
        return or_fail(standard_input.read_text_line())
    if isinstance(f, Stream):
        return or_fail(f.read_text_line())
    return SLOW


@form(files.write, ending="\n")
@form(files.writes, ending="")
def _write_in_icon(*arguments: Any, ending: str) -> Any:
    for argument in arguments:
        if type(argument) is not str and type(argument) is not int:
            return SLOW
    write_standard(joined(*arguments, ending))
    return arguments[-1] if len(arguments) > 0 else None


@form(streams.write)
def _write_in_conicon(*arguments: Any) -> Any:
    for argument in arguments:
        if type(argument) is not str and type(argument) is not int:
            return SLOW
    text = joined(*arguments)
    write_standard(text)
    return len(text)
