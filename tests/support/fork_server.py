"""Runs the `conicon` command in forks of one Python that has already imported it.

Starting Python and importing the compiler cost far more than most test programs do. Each fork has
its own arguments, directory, environment and pipes, and ends as the real command does. It shares
the server's imports and hash seed, so a test of those is marked `fresh_python`.
"""

import gc
import marshal
import os
import runpy
import selectors
import signal
import socket
import subprocess
import sys
import time

_PRELOADED = (
    "conicon.cli.check",
    "conicon.cli.compile",
    "conicon.cli.ez",
    "conicon.cli.rendering",
    "conicon.cli.run",
    "conicon.compiler.emit.image",
    "conicon.compiler.pipeline",
    "conicon.ez.session.shell",
    "conicon.runtime.collector.schedule",
    "conicon.runtime.reporting.report",
    "greenlet",
)
_LONGEST_MESSAGE = 1 << 20


def _read_at_start(environment):
    """The variables that Python reads as it starts, and that a fork therefore cannot change."""
    prefixes = ("PYTHON", "LANG", "LC_", "TZ")
    return {name: value for name, value in environment.items() if name.startswith(prefixes)}


class ForkServer:
    """Runs one command at a time. The server ends when this is closed."""

    def __init__(self):
        self._settings = _read_at_start(os.environ)
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            # The runtime notes on import what its standard files are, and the forks' are pipes.
            self._process = subprocess.Popen(
                [sys.executable, __file__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )

    def close(self):
        self._channel.close()
        self._process.communicate()

    def suits_environment(self):
        return self._settings == _read_at_start(os.environ)

    def run(self, words, stdin, merged, timeout):
        """Gives the status, the output and the errors, as `subprocess.run` would."""
        (their_in, our_in), (our_out, their_out), (our_err, their_err) = (
            os.pipe() for _ in range(3)
        )
        request = marshal.dumps((words, os.getcwd(), dict(os.environ)))
        files = [their_in, their_out, their_out if merged else their_err]
        socket.send_fds(self._channel, [request], files)
        for descriptor in (their_in, their_out, their_err):
            os.close(descriptor)
        self._channel.settimeout(timeout)
        pid = self._receive()
        try:
            out, err = _communicate(stdin, our_in, (our_out, our_err), timeout)
            return self._receive(), out, err
        except BaseException:
            os.kill(pid, signal.SIGKILL)
            self._receive()
            raise

    def _receive(self):
        message = self._channel.recv(_LONGEST_MESSAGE)
        assert message, self._process.communicate()[1].decode()
        return int(message)


def _communicate(data, sink, sources, timeout):
    """Writes all the data, reads each source to its end, and closes every descriptor."""
    deadline = time.monotonic() + timeout
    received = {source: bytearray() for source in sources}
    unsent = memoryview(data)
    os.set_blocking(sink, False)
    with selectors.PollSelector() as selector:
        selector.register(sink, selectors.EVENT_WRITE)
        for source in sources:
            selector.register(source, selectors.EVENT_READ)
        try:
            while selector.get_map():
                if time.monotonic() > deadline:
                    raise TimeoutError(f"the command ran for more than {timeout} seconds")
                for key, _ in selector.select(deadline - time.monotonic()):
                    if key.fd == sink:
                        try:
                            more = unsent = unsent[os.write(sink, unsent) :]
                        except BrokenPipeError:
                            more = b""
                    else:
                        more = os.read(key.fd, 1 << 16)
                        received[key.fd] += more
                    if not more:
                        selector.unregister(key.fd)
                        os.close(key.fd)
        finally:
            for descriptor in selector.get_map():
                os.close(descriptor)
    return [bytes(received[source]) for source in sources]


def _serve(channel):
    """Returns only in a fork, with the request that it is to run."""
    while True:
        request, files, _, _ = socket.recv_fds(channel, _LONGEST_MESSAGE, 3)
        if not request:
            os._exit(0)
        pid = os.fork()
        for standard, descriptor in enumerate(files):
            if pid == 0:
                os.dup2(descriptor, standard)
            os.close(descriptor)
        if pid == 0:
            return marshal.loads(request)
        channel.send(b"%d" % pid)
        channel.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _main():
    del sys.path[0]
    for name in _PRELOADED:
        __import__(name)
    gc.freeze()
    with socket.socket(fileno=int(sys.argv[1])) as channel:
        words, directory, environment = _serve(channel)
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, directory)
    sys.argv[1:] = words
    runpy.run_module("conicon", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _main()
