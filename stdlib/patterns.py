"""Regular expressions, and waiting for one of several things."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.expecting import LONGEST_MATCH, find_earliest, find_within, take
from conicon.runtime.streams.skipping import skip_past
from conicon.runtime.values.base import FAIL, Fail, Pattern, Value
from conicon.runtime.values.convert import as_integer, to_string
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record, declare_record
from conicon.stdlib.stream_scanning import characters_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EXPECTED = declare_record("expected", ("index", "text", "before"))


@builtin(only=CONICON)
def regex(s: Value) -> Pattern:
    """The pattern that s spells, in Python's syntax. A pattern gives itself."""
    return s if isinstance(s, Pattern) else _compile(to_string(s))


def _compile(source: str) -> Pattern:
    from conicon.runtime.patterns.compiled import compile_pattern

    return compile_pattern(source)


@builtin(only=CONICON)
def group(which: Value = None) -> str | Fail:
    """The text of a numbered or named group in this process's last match, or by default all."""
    key: int | str | None = (
        which if type(which) is int else 0 if which is None else as_integer(which)
    )
    if key is None:
        key = to_string(which)
    elif isinstance(key, int) and key < 0:
        raise IconError(205, which)
    process: Process | None = kernel.current
    while process is not None and process.last_match is None:
        process = process.parent
    found = None if process is None else process.last_match
    if found is None or isinstance(found, str):
        return found if found is not None and key == 0 else FAIL
    try:
        text = found.group(key)
    except (IndexError, OverflowError):
        return FAIL
    return FAIL if text is None else text.decode("latin-1")


def _sought(x: Value) -> list[Any]:
    if type(x) is str or isinstance(x, Pattern):
        return [x]
    return [
        each if type(each) is str or isinstance(each, Pattern) else to_string(each)
        for each in (x.values() if isinstance(x, List) else (x,))
    ]


@builtin(only=CONICON, effects=BLOCKS)
def skippast(wanted: Value, s: Value = None, keep: int = 4096) -> str | Fail:
    """Drops input for good to the end of a string, a pattern or one in a list, and gives that."""
    sought, stream = _sought(wanted), characters_of(s)
    if keep < 0:
        raise IconError(205, keep)
    if all(type(each) is str for each in sought):
        winner = skip_past(stream, [text.encode("latin-1") for text in sought], keep)
        return FAIL if winner < 0 else sought[winner]
    sighting = find_earliest(stream, sought, keep)
    return take(stream, sighting, keep)[0] if isinstance(sighting, tuple) else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def expect(
    wanted: Value, s: Value = None, ms: Value = None, keep: int = LONGEST_MATCH
) -> Record | Fail:
    """Like skippast, within ms. Gives index, text, and the last keep characters before that."""
    sought, stream = _sought(wanted), characters_of(s)
    if keep < 0:
        raise IconError(205, keep)
    sighting = find_within(ms, stream, sought, keep)
    if not isinstance(sighting, tuple):
        return FAIL
    record: Any = EXPECTED()  # several times quicker than `construct`
    record.serial, record.f_index = next(EXPECTED.serials), sighting[0] + 1
    record.f_text, record.f_before = take(stream, sighting, keep)
    return record  # type: ignore[no-any-return]
