"""Files."""

from __future__ import annotations

import os

from conicon.runtime.declare import BLOCKS, ICON, builtin
from conicon.runtime.errors import IconError, Stopped
from conicon.runtime.streams.device import Device, standard_error, standard_input, standard_output
from conicon.runtime.streams.files import Directory, open_file
from conicon.runtime.streams.output import push_all
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import as_string


@builtin(only=ICON, effects=BLOCKS)
def open_(name: str, mode: str = "r") -> Stream | Fail:
    """A file, a directory, or with mode p a pipe to or from a command."""
    return open_file(name, mode)


@builtin(only=ICON, effects=BLOCKS)
def close(f: Stream) -> Stream | int:
    """Closes a file and gives it, or gives the exit status of a pipe's command."""
    was_open = isinstance(f, Device) and f.descriptor >= 0
    f.close()
    if isinstance(f, Device):
        f.forbid_reading()
        if was_open and f.child is not None:
            return f.child.wait() >> 8 & 0xFF
    return f


@builtin(only=ICON, effects=BLOCKS)
def read(f: Stream = standard_input) -> str | Fail:
    """The next line, without the newline, return, or both, that end it."""
    return f.read_text_line()


@builtin(only=ICON, effects=BLOCKS)
def reads(f: Stream = standard_input, count: int = 1) -> str | Fail:
    """The next count characters, or as many as remain."""
    if count <= 0:
        raise IconError(205, count)
    if isinstance(f, Directory):
        entry = f.read_line()
        return entry[:count] if isinstance(entry, str) else FAIL
    if not f.characters:
        raise IconError(705, f)
    if not f.buffer and type(f) is Device and f.start_reading() and count <= len(f.buffer):
        f.move(count)
        return str(f.buffer[:count], "latin-1")
    length = count if f.require(count) else len(f.buffer) - f.at
    text: str = f.open_window().buffer[f.at : f.at + length].decode("latin-1")
    f.move(length)
    return text or FAIL


def _write(target: Stream, arguments: tuple[Value, ...], ending: str) -> Value:
    """Each file among the arguments receives those that follow it."""
    text, value, started = "", None, False
    for value in arguments:
        if type(value) is str:
            text += value
        elif type(value) is int:
            text += str(value)
        elif isinstance(value, Stream):
            if started:
                send(target, text + ending)
            target, text = value, ""
        elif value is not None:
            piece = as_string(value)
            if piece is None:
                send(target, text)
                raise IconError(109, value)
            text += piece
        started = True
    send(target, text + ending)
    return value


def send(target: Stream, text: str) -> None:
    if type(target) is Device and not target.buffer and (output := target.output) is not None:
        if (held := output.held + len(text)) <= output.capacity:
            output.held = held
            output.pending.append(text)
            return
    if not target.characters:
        raise IconError(705, target)
    if not target.write(text):
        raise IconError(214, target)


@builtin(only=ICON, effects=BLOCKS)
def write(*arguments: Value) -> Value:
    """Writes a line to &output, or to the files among the arguments. Gives the last argument."""
    return _write(standard_output, arguments, "\n")


@builtin(only=ICON, effects=BLOCKS)
def writes(*arguments: Value) -> Value:
    """Like write, without the newline."""
    return _write(standard_output, arguments, "")


@builtin()
def stop(*arguments: Value) -> Fail:
    """Writes a line to &errout, and ends the program with status 1."""
    _write(standard_error, arguments, "\n")
    raise Stopped("".join(as_string(each) or "" for each in arguments))


@builtin(effects=BLOCKS)
def flush(f: Stream) -> Stream:
    """Sends buffered output now, and gives f."""
    f.flush()
    return f


@builtin(effects=BLOCKS)
def seek(f: Stream, position: int = 1) -> Stream | Fail:
    """Moves to a position in a file, and gives f. Zero and below count from the end."""
    offset, whence = (position - 1, os.SEEK_SET) if position > 0 else (position, os.SEEK_END)
    return f if isinstance(f, Device) and f.seek(offset, whence) else FAIL


@builtin(effects=BLOCKS)
def where(f: Stream) -> int | Fail:
    """The current position in a file."""
    return f.where() if isinstance(f, Device) else FAIL


@builtin()
def remove(name: str) -> Fail | None:
    """Deletes a file or an empty directory."""
    path = name.encode("latin-1")
    try:
        (os.rmdir if os.path.isdir(path) and not os.path.islink(path) else os.remove)(path)
    except (OSError, ValueError):
        return FAIL
    return None


@builtin()
def rename(old: str, new: str) -> Fail | None:
    """Gives a file another name."""
    push_all()
    try:
        os.rename(old.encode("latin-1"), new.encode("latin-1"))
    except (OSError, ValueError):
        return FAIL
    return None


@builtin()
def chdir(name: str) -> Fail | None:
    """Changes the working directory."""
    try:
        os.chdir(name.encode("latin-1"))
    except (OSError, ValueError):
        return FAIL
    return None
