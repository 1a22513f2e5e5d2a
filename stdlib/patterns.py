"""Regular expressions, and waiting for one of several things."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.expecting import LONGEST_MATCH, find_earliest, take
from conicon.runtime.streams.replies import expect_within, take_quick_reply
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
_SOUGHT = (Pattern, str)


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
    key = which if type(which) is int and which >= 0 else _group_key(which)
    found: Any = kernel.current.last_match or _inherited_match()
    if found is None or type(found) is str:
        return found if found is not None and key == 0 else FAIL
    try:
        text = found[key]
    except (IndexError, OverflowError):
        return FAIL
    return FAIL if text is None else text.decode("latin-1")


def _group_key(which: Value) -> int | str:
    number = 0 if which is None else as_integer(which)
    if number is not None and number < 0:
        raise IconError(205, which)
    return to_string(which) if number is None else number


def _inherited_match() -> Any:
    process = kernel.current
    while process.last_match is None and process.parent is not None:
        process = process.parent
    return process.last_match


def _sought(x: Value) -> list[Any]:
    sought = x.between(1, len(x.items)) if isinstance(x, List) else [x]
    for index, each in enumerate(sought):
        if not isinstance(each, _SOUGHT):
            sought[index] = to_string(each)
    return sought


@builtin(only=CONICON, effects=BLOCKS)
def skippast(wanted: Value, s: Value = None, keep: int = 4096) -> str | Fail:
    """Drops input for good to the end of a string, a pattern or one in a list, and gives that."""
    sought: Any = (wanted,) if isinstance(wanted, _SOUGHT) else _sought(wanted)
    stream = s if isinstance(s, Device) else characters_of(s)
    if keep < 0:
        raise IconError(205, keep)
    if type(wanted) is str and isinstance(stream, Device):
        last_match = kernel.current.last_match
        if take_quick_reply(stream, sought):
            kernel.current.last_match = last_match  # which skipping a string leaves alone
            return wanted
    if type(wanted) is str or all(type(each) is str for each in sought):
        winner = skip_past(stream, [text.encode("latin-1") for text in sought], keep)
        return FAIL if winner < 0 else sought[winner]
    if isinstance(stream, Device) and (reply := take_quick_reply(stream, sought)):
        return reply[1]
    sighting = find_earliest(stream, sought, keep)
    return take(stream, sighting, keep)[0] if isinstance(sighting, tuple) else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def expect(
    wanted: Value, s: Value = None, ms: Value = None, keep: int = LONGEST_MATCH
) -> Record | Fail:
    """Like skippast, within ms. Gives index, text, and the last keep characters before that."""
    sought = (wanted,) if isinstance(wanted, _SOUGHT) else _sought(wanted)
    stream = s if isinstance(s, Device) else characters_of(s)
    if keep < 0:
        raise IconError(205, keep)
    reply = expect_within(ms, stream, sought, keep)
    if reply is FAIL:
        return FAIL
    record: Any = EXPECTED()  # several times quicker than `construct`
    record.serial = next(EXPECTED.serials)
    record.f_index, record.f_text, record.f_before = reply
    return record  # type: ignore[no-any-return]
