"""UDP on loopback ports, and Unix sockets in the test's own directory."""

import os
import signal
import socket
from pathlib import Path

import pytest
from harness import in_main, output_of, run
from live import PATIENCE, command_for, finish, next_line, real_output, running

PORT_OF = """
    procedure port(s)
      return sockaddr(s) ? (skippast(":") & probe(0))
    end"""


def udp_socket():
    endpoint = socket.socket(type=socket.SOCK_DGRAM)
    endpoint.bind(("127.0.0.1", 0))
    endpoint.settimeout(PATIENCE)
    return endpoint


def test_a_server_knows_each_datagram_and_its_sender():
    body = r"""l := listen(0, "UDP"); write(port(l), "\n")
        every d := !l do create write(d, sockaddr(d), " sent ", *probe(0, d))"""
    with running(command_for(body, PORT_OF)) as server, udp_socket() as a, udp_socket() as b:
        address = "127.0.0.1", int(next_line(server.stdout))
        for client, size in [(a, 3), (b, 0), (a, 65507), (b, 1)]:
            client.sendto(b"\n" * size, address)
            answer = f"127.0.0.1:{client.getsockname()[1]} sent {size}".encode()
            assert client.recvfrom(100) == (answer, address)


def test_a_client_keeps_boundaries_through_backtracking_and_a_long_history():
    body = r"""l := listen(0, "udp"); s := connect("127.0.0.1", port(l), "UDP")
        write(s, "one ", "write"); d := !l; write(datagram(d), "|")
        every write(d, "ab" | "" | "cde" | "f\ng")
        { datagram(s); datagram(s); advance(99, s) } within 50
        write(datagram(s), "|", advance(2, s), "|", s ? datagram(), "|", read(s), "|", datagram(s))
        write("|", (datagram(s) within 50) | "quiet", "|")
        every n := 1 to 300 do { write(d, repl("x", n)); *datagram(s) = n | stop("lost ", n) }
        write(s, repl("x", 70000)) | write(syserror(), "|")
        other := listen(0, "UDP"); sendto(other, "127.0.0.1", port(l), "hi", 5)
        e := !l; write(datagram(e), port(e) - port(other), "|"); datagram(e) | write("end")"""
    out = output_of(body, PORT_OF, dialect="conicon")
    assert out == "one write|ab|c|de|f|g|quiet|Message too long|hi50|end"


def test_a_refusal_fails_one_call_and_the_client_can_try_again():
    body = r"""l := listen(0, "UDP"); number := port(l)
        listen(number, "UDP") | write(syserror(), "|")
        s := connect("127.0.0.1", number, "UDP"); close(l)
        write(s, "a"); datagram(s) | write(syserror(), "|")
        write(s, "b"); write(*cprobe(0, s)); read(s) | write("again|")
        write(s, "c"); (while write(s, "d") do sleep(10)) | write("unsent|")
        l := listen(number, "UDP"); write(s, "e"); d := !l; write(d, probe(0, d), "!")
        write(datagram(s), "|"); close(l); write(d, "late") | write("closed")"""
    out = real_output(body, PORT_OF)
    assert out == "Address already in use|Connection refused|0again|unsent|e!|closed"


@pytest.mark.parametrize("ending", ["exit", "signal"])
def test_a_unix_server_replaces_a_stale_file_and_removes_its_own(ending):
    with socket.socket(socket.AF_UNIX) as crashed:
        crashed.bind("s")
    body = r"""l := listen("./s"); chdir("/"); write(sockaddr(l), "\n")
        c := !l; write(c, sockaddr(c), reverse(probe(0, c)), "\n"); read()"""
    with running(command_for(body)) as server, socket.socket(socket.AF_UNIX) as client:
        assert next_line(server.stdout) == "./s"
        assert real_output('listen("./s") | write(syserror())') == "Address already in use"
        client.connect("s")
        client.sendall(b"abc")
        client.shutdown(socket.SHUT_WR)
        assert next_line(client) == "./scba"
        if ending == "signal":
            server.send_signal(signal.SIGTERM)
            server.wait(PATIENCE)
        assert finish(server)[1:] == ("", "")
    assert not os.path.lexists("s")


def test_a_unix_client():
    Path("precious").write_text("kept")
    with socket.socket(socket.AF_UNIX) as full:
        full.bind("full")
        full.listen(0)
        body = r"""l := listen("./s"); s := connect("./s"); write(s, "hi"); ioctl(s, "EOF")
            write(probe(0, !l), "|"); close(l)
            connect("./s") | write(syserror(), "|")
            listen("./precious") | write(syserror(), "|")
            connect("./" || repl("x", 200)) | write(syserror(), "|")
            held := []; while put(held, connect("./full") within 50); &timedout & write("full")"""
        out = output_of(body, dialect="conicon")
    assert out == "hi|No such file or directory|Address already in use|File name too long|full"
    assert Path("precious").read_text() == "kept"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ('listen("s")', 'a "/" in it'),
        ('listen("./s", "UDP")', "neither TLS nor a path"),
        ('listen(0, "TLS")', "needs CERT="),
        ('listen(0, , "NOVERIFY")', "expected one of UDP, TLS, CERT=..."),
        ('connect("./s", "CA=a", "NOVERIFY")', "would not be used"),
        (r'connect("./s", "NAME=a\0")', "null character"),
        ("datagram(&input)", '"UDP"'),
    ],
)
def test_wrong_arguments_are_errors(call, message):
    outcome = run(in_main(call), dialect="conicon")
    assert outcome.status == 1
    assert message in " ".join(outcome.err.split())
