"""Fast paths of reading, writing and scanning streams.

Each that moves a focus first does what `Stream.move` would do for a deadline: see `recording`.
"""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import (
    CALLS_REACH_C,
    HAS_DEADLINES,
    SLOW,
    SMALL,
    constant,
    fast_path,
    joined,
    may_be,
    or_fail,
    proved,
    pure,
    risking,
)
from conicon.compiler.fastpaths.scanning import any_in, find_in, many_in, match_in, upto_in
from conicon.runtime import scanning
from conicon.runtime.kernel import processes
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import PIECE, TEXT_PIECE
from conicon.runtime.streams import backtracking
from conicon.runtime.streams.device import Device, as_text_lines, standard_input, write_standard
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.recording import record_for
from conicon.runtime.streams.run_tables import LONG_GAP, LONG_RUN
from conicon.runtime.streams.snapshots import snapshot_of
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import list_serials, new_list
from conicon.stdlib import files, stream_scanning, stream_steps, streams
from conicon.stdlib.files import send

UNMARKED = "no mark is taken after this advance, so where it began is not needed"

pure(backtracking.mark)

# Icon's files


@fast_path(as_text_lines)
def _as_text_lines(x: Any) -> Any:
    if not isinstance(x, Stream):
        return x
    return SLOW


@fast_path(files.read)
@fast_path(streams.read)
def _read(f: Any) -> Any:
    if f is None:
        return _take_line(standard_input)
    if isinstance(f, Stream):
        return _take_line(f)
    return SLOW


def _take_line(stream: Any) -> Any:
    at = stream.at
    if at != stream.lines_at or not stream.lines:
        return SLOW
    if proved(HAS_DEADLINES) and stream.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, stream)
    line = stream.lines.pop()
    stop = at + len(line) + 1
    stream.at = stop
    stream.lines_at = stop
    return line


@fast_path(files.reads)
def _reads(f: Any, count: Any) -> Any:
    if type(count) is not int or not 0 < count < SMALL:
        return SLOW
    if f is None:
        return _take_characters(standard_input, count)
    if isinstance(f, Stream):
        return _take_characters(f, count)
    return SLOW


def _take_characters(stream: Any, count: Any) -> Any:
    at = stream.at
    stop = at + count
    if stop > stream.window_end:
        return SLOW
    if proved(HAS_DEADLINES) and stream.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, stream)
    stream.previous = at
    stream.at = stop
    return stream.window[at] if constant(count) and count == 1 else stream.window[at:stop]


@fast_path(files.write, ending="\n")
@fast_path(files.writes, ending="")
def _write_in_icon(*arguments: Any, ending: str) -> Any:
    for argument in arguments[1:]:
        if type(argument) is not str and type(argument) is not int:
            return SLOW
    if len(arguments) == 0 or type(arguments[0]) is str or type(arguments[0]) is int:
        write_standard(joined(*arguments, ending))
    elif isinstance(arguments[0], Stream):
        send(arguments[0], joined(*arguments[1:], ending))
    else:
        return SLOW
    return arguments[-1] if len(arguments) > 0 else None


# Conicon's streams


@fast_path(streams.write)
def _write_in_conicon(*arguments: Any) -> Any:
    if len(arguments) == 2 and may_be(arguments[0], Stream) and type(arguments[0]) is Pipe:
        pipe = arguments[0]
        if len(pipe.buffer) < pipe.room_end:
            pipe.buffer.append(arguments[1])
            return 1
        if not pipe.characters:
            pipe.put(arguments[1])
            return 1
    for argument in arguments[1:]:
        if type(argument) is not str and type(argument) is not int:
            return SLOW
    if len(arguments) > 0 and type(arguments[0]) is not str and type(arguments[0]) is not int:
        if type(arguments[0]) is Pipe and arguments[0].characters and not arguments[0].ended:
            return arguments[0].put_text(joined(*arguments[1:]))
        if not isinstance(arguments[0], Device):
            return SLOW
        line = joined(*arguments[1:])
        if not arguments[0].write(line):
            return FAIL
        return len(line)
    text = joined(*arguments)
    write_standard(text)
    return len(text)


@fast_path(backtracking.stream_subject)
def _stream_subject(x: Any) -> Any:
    if isinstance(x, Stream):
        return x
    if type(x) is str:
        return snapshot_of(x)
    return SLOW


@fast_path(stream_steps.stream_to_skip)
def _stream_to_skip(s: Any, c: Any) -> Any:
    if isinstance(s, Stream):
        return s
    return SLOW


@fast_path(stream_scanning.advance)
def _advance(i: Any, s: Any, j: Any) -> Any:
    if (
        constant(i)
        and type(i) is int
        and i == 0
        and constant(j)
        and j == 1
        and isinstance(s, Stream)
        and s.is_whole
    ):
        if proved(HAS_DEADLINES) and s.recorder is not kernel.current.deadline:
            record_for(kernel.current.deadline, s)
        s.previous = s.at
        s.at = s.window_end
        return s.window[s.previous :]
    if not constant(j) or j != 1 or type(i) is not int or not i > 0 or not isinstance(s, Stream):
        return SLOW
    at = s.at
    stop = at + (i - 1)
    if stop > s.window_end:
        if s.characters and stop <= s.seen and not s.busy:
            return s.take_text(i - 1)
        if stop <= s.values_end and i <= PIECE:
            return _take_values(s, at, stop)
        return or_fail(stream_scanning.advance(i, s, 1))
    if proved(HAS_DEADLINES) and s.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, s)
    if not proved(UNMARKED):
        s.previous = at
    s.at = stop
    return s.window[at] if constant(i) and i == 2 else s.window[at:stop]


def _take_values(stream: Any, at: int, stop: int) -> Any:
    if proved(HAS_DEADLINES) and stream.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, stream)
    stream.previous = at
    stream.at = stop
    return new_list(stream.buffer[at:stop])


@fast_path(stream_scanning.probe)
def _probe(i: Any, s: Any, j: Any) -> Any:
    if not constant(j) or j != 1 or type(i) is not int or not i > 0 or not isinstance(s, Stream):
        return SLOW
    stop = s.at + (i - 1)
    if stop > s.window_end:
        return or_fail(stream_scanning.probe(i, s, 1))
    return s.window[s.at] if constant(i) and i == 2 else s.window[s.at : stop]


@fast_path(processes.yield_of)
def _yield_of(x: Any) -> Any:
    if isinstance(x, Process) and x.results is not None:
        return x.results
    return SLOW


@fast_path(processes.take_result)
def _take_result(results: Any) -> Any:
    at = results.at
    if at >= results.values_end:
        return or_fail(results.read_value())
    if proved(HAS_DEADLINES) and results.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, results)
    results.previous = at
    results.at = at + 1
    return results.buffer[at]


@fast_path(stream_steps.advance_one)
def _advance_one(s: Any) -> Any:
    if not isinstance(s, Stream):
        return SLOW
    at = s.at
    if s.characters:
        return _take_characters(s, 1)
    if at < s.values_end:
        if proved(HAS_DEADLINES) and s.recorder is not kernel.current.deadline:
            record_for(kernel.current.deadline, s)
        s.previous = at
        s.at = at + 1
        item = s.buffer[at]
    elif type(s) is Pipe:
        item = s.read_value()
        if item is FAIL:
            return FAIL
    else:
        return SLOW  # `item` would keep a listener's caller open
    next(list_serials)
    return item


@fast_path(stream_steps.probe_one)
def _probe_one(s: Any) -> Any:
    if not isinstance(s, Stream) or s.at >= s.window_end:
        return SLOW
    return s.window[s.at]


@fast_path(stream_steps.after_any)
def _any(c: Any, s: Any, position: int) -> Any:
    if type(s) is str:
        return any_in(c, s, position)
    if type(c) is not Cset or not isinstance(s, Stream) or s.at >= s.window_end:
        return SLOW
    if s.window[s.at] not in (c.members if constant(c) else c.spelled or c.chars):
        return FAIL
    return 2


@fast_path(stream_steps.after_many)
def _many(c: Any, s: Any, position: int) -> Any:
    if type(s) is str:
        return many_in(c, s, position)
    if type(c) is not Cset or not isinstance(s, Stream) or s.runs is None:
        return SLOW
    with risking():
        after = s.runs[c.spelled][s.at]
    if after <= LONG_RUN:
        if after == 0:
            return FAIL
        return _position_of(s.runs[c.spelled].find(0, s.at), s)
    return after


def _position_of(index: int, s: Any) -> Any:
    if index < 0:
        return SLOW
    return index - s.at + 1


@fast_path(stream_steps.after_match)
def _match(prefix: Any, s: Any, position: int) -> Any:
    if type(s) is str:
        return match_in(prefix, s, position)
    if type(prefix) is not str or not isinstance(s, Stream):
        return SLOW
    at = s.at
    length = len(prefix)
    if at >= s.window_end:
        if not s.has_next(prefix):
            return SLOW
    elif length > 0 and s.window[at] != prefix[0]:
        return FAIL
    elif length > 1 and not s.window.startswith(prefix, at):
        if at + length > s.window_end:
            return SLOW
        return FAIL
    return length + 1


@fast_path(stream_steps.next_upto)
def _upto(c: Any, s: Any, position: int) -> Any:
    if type(s) is str:
        if CALLS_REACH_C:
            return or_fail(scanning.next_upto(c, s, position))
        return upto_in(c, s, position)
    if type(c) is not Cset or not isinstance(s, Stream):
        return SLOW
    if constant(c) and len(c.chars) == 1:
        return _find(c.chars, s, position)
    if s.gaps is None:
        return SLOW
    start = s.at if constant(position) and position == 1 else s.at + (position - 1)
    with risking():
        distance = s.gaps[c.spelled][start]
    if distance == LONG_GAP:
        return _position_of(s.gaps[c.spelled].find(0, start), s)
    return distance + position


@fast_path(stream_steps.next_find)
def _find(wanted: Any, s: Any, position: int) -> Any:
    if type(s) is str:
        if len(s) > TEXT_PIECE:
            return SLOW
        return find_in(wanted, s, position)
    if type(wanted) is not str or not isinstance(s, Stream):
        return SLOW
    if not (constant(wanted) and len(wanted) > 0) and s.at >= s.window_end:
        return SLOW  # a closed window is empty, so only an empty string could be found there
    start = s.at if constant(position) and position == 1 else s.at + (position - 1)
    if s.window_end > TEXT_PIECE:
        return _position_of(s.window.find(wanted, start, start + TEXT_PIECE), s)
    return _position_of(s.window.find(wanted, start), s)


@fast_path(stream_steps.skip)
def _skip(c: Any, s: Any) -> Any:
    if type(c) is not Cset or s.gaps is None:
        return SLOW
    at = s.at
    with risking():
        distance = s.gaps[c.spelled][at]
    if distance == LONG_GAP:
        return _skip_far(s, s.gaps[c.spelled].find(0, at))
    return _skip_to(s, at + distance)


def _skip_far(s: Any, index: int) -> Any:
    if index < 0:
        return SLOW
    return _skip_to(s, index)


def _skip_to(s: Any, index: int) -> Any:
    if proved(HAS_DEADLINES) and s.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, s)
    s.at = index
    return 1


@fast_path(stream_steps.skip_one)
def _skip_one(s: Any) -> Any:
    if s.at >= s.window_end:
        return SLOW
    if proved(HAS_DEADLINES) and s.recorder is not kernel.current.deadline:
        record_for(kernel.current.deadline, s)
    s.at += 1
    return None
