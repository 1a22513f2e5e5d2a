"""Running EZ for tests: through the real command, on a pseudo-terminal, or in this process."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios
import time
from contextlib import contextmanager

from harness import COMMAND, PATIENCE, conicon

from conicon.ez.kernel.terminal import Terminal
from conicon.ez.session.shell import Shell
from conicon.ez.session.statements import statements_of
from conicon.ez.storage.workspace import Workspace
from conicon.ez.syntax.outline import Origin

EZ = [*COMMAND, "ez"]
WORKSPACE = "test.ezw"


def ez(*words, workspace=WORKSPACE, **options):
    return conicon("ez", *words, "--workspace", workspace, **options)


def run(text, **options):
    return ez("run", "-", stdin=text, **options)


def output_of(text, **options):
    outcome = run(text, **options)
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


def read_until(descriptor, is_enough, seen=b""):
    deadline = time.monotonic() + PATIENCE
    while not is_enough(seen):
        assert select.select([descriptor], [], [], max(0, deadline - time.monotonic()))[0], seen
        data = os.read(descriptor, 4096)
        assert data, seen
        seen += data
    return seen


@contextmanager
def started(*words, workspace=WORKSPACE, **options):
    """A command that is still running, with pipes to and from it."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*EZ, *words, "--workspace", workspace]
    with subprocess.Popen(command, bufsize=0, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def ask(process, line):
    """Sends a line to a prompt, and gives the next line of its output."""
    process.stdin.write(line.encode() + b"\n")
    return next_line(process.stdout)


def next_line(pipe):
    return read_until(pipe.fileno(), lambda seen: seen.endswith(b"\n")).decode().rstrip("\n")


class Screen:
    """A prompt on a pseudo-terminal, and as much of a terminal as the editor uses."""

    _PIECE = re.compile(r"\x1b\[(\??[\d;]*)([A-Za-z])|([\s\S])")

    def __init__(self, *words, rows=12, columns=70):
        self._master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self.process = subprocess.Popen(
            [*EZ, *words, "--workspace", WORKSPACE],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)
        self._seen = b""
        self.wait_for_prompt()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._master)

    def is_cooked(self):
        return bool(termios.tcgetattr(self._master)[3] & termios.ICANON)

    def send(self, keys):
        os.write(self._master, keys.encode())

    def wait_for_prompt(self, prompt="ez> "):
        """Gives what came before it."""
        seen = read_until(self._master, lambda seen: seen.endswith(prompt.encode()), self._seen)
        self._seen = b""
        return seen.decode().removesuffix(prompt).replace("\r\n", "\n")

    def enter(self, line, prompt="ez> "):
        self.send(line + "\n")
        return self.wait_for_prompt(prompt).removeprefix(line + "\n").removesuffix("\n")

    def expect(self, keys, *wanted):
        """Types, and waits until each of the texts is on the screen. Gives its rows."""
        self.send(keys)

        def shows(seen):
            return all(text in "\n".join(self._rows(seen)) for text in wanted)

        self._seen = read_until(self._master, shows, self._seen)
        return self._rows(self._seen)

    def _rows(self, seen):
        rows, x, y = {}, 0, 0
        shown = seen.decode(errors="ignore").partition("\x1b[?1049h")[2]
        for numbers, command, character in self._PIECE.findall(shown):
            row = rows.get(y, "")
            if command == "H":
                y, x = (int(each) - 1 for each in (numbers or "1;1").split(";"))
            elif command == "K":
                rows[y] = row[:x]
            elif character in ("\r", "\n"):
                x, y = 0, y + (character == "\n")
            elif character:
                rows[y], x = row.ljust(x)[:x] + character + row[x + 1 :], x + 1
        return [rows.get(y, "") for y in range(max(rows, default=0) + 1)]


class Recorder(Terminal):
    text = ""

    def write(self, text):
        self.text += text

    complain = write


class Here:
    """A workspace open in this process. There is no timer, so a turn ends only by choice."""

    def __init__(self, path=WORKSPACE):
        self.workspace = Workspace(path)
        self._recorder = Recorder()

    def run(self, text):
        """Gives the output and the errors."""
        scheduler, shell = self.workspace.scheduler, Shell(self.workspace, "", self._recorder)
        shell.statements += statements_of(text, Origin("test.ez"))
        shell.advance()
        while shell.status is None:
            assert scheduler.is_busy, "deadlock"
            scheduler.run()
            shell.advance()
        text, self._recorder.text = self._recorder.text, ""
        return text

    def close(self):
        self.workspace.checkpoint()
        self.workspace.file.close()

    def reopen(self):
        self.close()
        self.workspace = Workspace(self.workspace.file.path)
