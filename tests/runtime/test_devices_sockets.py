"""TCP, all of it on loopback ports that the tests open."""

import contextlib
import resource
import socket
import struct
import sys
from pathlib import Path

from harness import execute
from live import PATIENCE, command_for, next_line, real_output, running

ECHO_SERVER = r"""
    callers := listen(0); write(sockaddr(callers), "\n")
    every caller := !callers do create while write(caller, read(caller), "\n")"""

PORT_OF = """
    procedure port(listener)
      return sockaddr(listener) ? (skippast(":") & probe(0))
    end"""


@contextlib.contextmanager
def serving(body, limits=None):
    """Gives a function that makes a connection."""

    def set_limits():
        if limits:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)

    with (
        running(command_for(body), preexec_fn=set_limits) as server,
        contextlib.ExitStack() as ends,
    ):
        host, port = next_line(server.stdout).split(":")
        assert host == "127.0.0.1"
        yield lambda: ends.enter_context(socket.create_connection((host, port), PATIENCE))
        assert server.poll() is None


def ask(connection, text):
    connection.sendall(f"{text}\n".encode())
    return next_line(connection)


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def test_a_thousand_connections_at_once_from_a_low_soft_limit():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    with serving(ECHO_SERVER, (256, hard)) as call:
        connections = [call() for _ in range(1000)]
        for _ in range(2):
            assert [ask(c, n) for n, c in enumerate(connections)] == list(map(str, range(1000)))


def test_callers_beyond_the_hard_limit_wait_their_turn():
    with serving(ECHO_SERVER, (40, 40)) as call:
        for connection in [call() for _ in range(80)]:
            assert ask(connection, "hello") == "hello"
            connection.close()


def test_resets_do_not_end_the_server():
    with serving(ECHO_SERVER) as call:
        for text in (b"", b"half a line", b"a line\n" * 5000):
            for _ in range(10):
                connection = call()
                connection.sendall(text)
                reset(connection)
        assert ask(call(), "still there") == "still there"


def test_a_caller_that_does_not_read_stops_no_other():
    body = ECHO_SERVER.replace("read(caller)", 'repl("x", read(caller))')
    with serving(body) as call:
        deaf = call()
        deaf.sendall(b"30000000\n")
        deaf.recv(1)
        assert ask(call(), 3) == "xxx"
        reset(deaf)
        assert ask(call(), 2) == "xx"


def test_a_half_closed_caller_gets_its_answer_and_then_the_end():
    with serving(ECHO_SERVER) as call:
        connection = call()
        assert ask(call(), "next") == "next"  # now the server's variable holds another
        connection.sendall(b"no newline")
        connection.shutdown(socket.SHUT_WR)
        with connection.makefile("rb") as answer:
            assert answer.read() == b"no newline\n"  # the server never closes it, but drops it


def test_a_connection_dropped_after_a_timed_read_is_closed():
    body = ECHO_SERVER.replace(
        'while write(caller, read(caller), "\\n")',
        "write(caller, advance(3, caller) ! sleep(600000)) \\ 1",
    )
    with serving(body) as call:
        first = call()
        assert [ask(first, 1), ask(call(), 2)] == ["1", "2"]
        assert first.recv(1) == b""


def test_both_ends_in_one_program():
    out = real_output(
        r"""
        l := listen(0, "localhost"); write(*cprobe(2, l), image(!l ! sleep(10)), " ")
        create { c := !l; write(c, reverse(probe(0, c))); close(c) }
        s := connect("localhost", port(l)); write(s, "abc"); ioctl(s, "EOF")
        write(probe(0, s), " "); write(s, "x") | write("shut ")
        p := create !l | "ended "; sleep(1); close(l); write(@p)
        connect("127.0.0.1", port(l)) | write(syserror())""",
        PORT_OF,
    )
    assert out == "0&null cba shut ended Connection refused"


def test_writing_fails_once_the_peer_has_gone():
    out = real_output(
        r"""
        l := listen(0); s := connect("127.0.0.1", port(l)); close(!l)
        while write(s, "x") do sleep(1)
        read(s) | write("gone "); listen(port(l)) | write(syserror())""",
        PORT_OF,
    )
    assert out == "gone Address already in use"


def test_an_unanswered_connect_times_out():
    with socket.create_server(("127.0.0.1", 0), backlog=0) as full:
        port = full.getsockname()[1]
        body = f"""held := []
            while put(held, \\((connect("127.0.0.1", {port}) ! sleep(100)) \\ 1))
            write("gave up")"""
        assert real_output(body) == "gave up"


def test_a_slow_name_lookup_stops_no_other_process():
    Path("slow_resolver.py").write_text(
        """
import socket, threading
from conicon.cli import main

def getaddrinfo(name, port, type, flags=0):
    if flags or name == b"unknown":
        raise socket.gaierror(socket.EAI_NONAME, "no such name")
    threading.Event().wait()

socket.getaddrinfo = getaddrinfo
main()
"""
    )
    body = 'write(image(connect("slow", 1) ! sleep(20))); connect("unknown", 1) | write(syserror())'
    outcome = execute([sys.executable, "slow_resolver.py", *command_for(body)[-2:]])
    assert (outcome.out, outcome.err) == ("&nullno such name", "")
