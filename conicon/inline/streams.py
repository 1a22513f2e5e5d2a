"""Fast paths of reading, writing and scanning streams."""

from typing import Any

from conicon.inline.forms import SLOW, form, joined, pure
from conicon.runtime.streams import backtracking
from conicon.runtime.streams.device import write_standard
from conicon.stdlib import files, streams

pure(backtracking.mark)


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
