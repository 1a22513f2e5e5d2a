"""Programs that a test talks to while they run."""

import contextlib
import functools
import os
import select
import subprocess
import tempfile
import time

from harness import COMMAND, SAMPLES, compilation, conicon, execute, in_main, output_of

from conicon.artifacts import pyc

PATIENCE = 30  # seconds, after which something awaited counts as never coming


def real_output(body, declarations="", **options):
    """`output_of` on the real clock, which devices keep."""
    return output_of(body, declarations, dialect="conicon", flags=(), **options)


def command_for(body, declarations="", dialect="conicon"):
    result = compilation(in_main(body, declarations), dialect)
    descriptor, path = tempfile.mkstemp(".pyc", dir=os.environ["CONICON_CACHE"])
    with open(descriptor, "wb") as file:
        file.write(pyc.build(result.image, "test.icn", {}, result.options))
    return [*COMMAND, "run", path]


@functools.cache
def sample(name):
    """The command that runs a sample, which is compiled only once."""
    path = os.path.join(os.environ["CONICON_CACHE"], f"{name}-{os.getpid()}.pyc")
    outcome = conicon("compile", "-o", path, SAMPLES / f"{name}.icn")
    assert outcome.status == 0, outcome.err
    return (*COMMAND, "run", path)


def login(*words, **options):
    return execute([*sample("login"), *words], **options)


@contextlib.contextmanager
def running(command, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([str(word) for word in command], bufsize=0, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(source, ending):
    """Reads a descriptor, file or socket up to `ending`, and no further."""
    descriptor = source if isinstance(source, int) else source.fileno()
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    data = b""
    while not data.endswith(ending):
        assert poller.poll(PATIENCE * 1000), f"{ending} did not follow {data[-200:]}"
        byte = os.read(descriptor, 1)
        assert byte, f"the end came after {data[-200:]}"
        data += byte
    return data


def next_line(source):
    return read_until(source, b"\n").decode("latin-1").rstrip("\r\n")


def finish(process):
    """The status and the rest of the output."""
    out, err = process.communicate(timeout=PATIENCE)
    return process.returncode, (out or b"").decode("latin-1"), (err or b"").decode("latin-1")


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def pseudoterminal():
    """The master and the slave, as files."""
    master, slave = os.openpty()
    with open(master, "rb", 0) as master_file, open(slave, "rb", 0) as slave_file:
        yield master_file, slave_file


def peak_memory(pid):
    """In bytes."""
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024
