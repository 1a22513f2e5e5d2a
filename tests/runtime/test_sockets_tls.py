"""TLS on loopback, against curl and Python's ssl, with certificates that are made here."""

import contextlib
import os
import resource
import shutil
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import execute, output_of, requires
from live import PATIENCE, command_for, finish, next_line, real_output, running

pytestmark = requires(shutil.which("openssl"), "openssl")
needs_curl = requires(shutil.which("curl"), "curl")

DECLARATIONS = """
    procedure port(s)
      return sockaddr(s) ? (skippast(":") & probe(0))
    end
    procedure server(options[])
      return apply(listen, [0, "CERT=server.pem", "KEY=server.key"] ||| options)
    end
    procedure client(port, options[])
      return apply(connect, ["127.0.0.1", port, "CA=ca.pem"] ||| options)
    end"""

# It serves one caller at a time, and so would show any handshake that held it up.
HTTP = r"""
    every c := !l do {
      size := 0
      while "\r" ~== (line := read(c)) do
        line ? (="Content-Length: " & size := advance(many(&digits)))
      body := reverse(advance(size + 1, c))
      write(c, "HTTP/1.0 200 OK\r\n\r\n", \body)
      close(c)
    }"""
ECHO = r'every c := !l do create { while write(c, read(c), "\n"); close(c) }'


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    directory = tmp_path_factory.mktemp("certificates")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName="
    for name, extra in {
        "ca": "-addext keyUsage=keyCertSign",
        "stranger": "",
        "server": signed + "DNS:localhost,IP:127.0.0.1",
        "client": signed + "DNS:client",
    }.items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem {extra}"
        subprocess.run(command.split(), cwd=directory, check=True, capture_output=True)
    command = "openssl pkey -in server.key -aes128 -passout pass:test -out locked.key"
    subprocess.run(command.split(), cwd=directory, check=True, capture_output=True)
    return directory


@pytest.fixture(autouse=True)
def with_certificates(isolated, certificates):
    shutil.copytree(certificates, ".", dirs_exist_ok=True)


@contextlib.contextmanager
def serving(body, listener="server()", declarations="", **options):
    """Gives the process and its port."""
    command = command_for(
        f'l := {listener}; write(port(l), "\\n")\n{body}', f"{DECLARATIONS}\n{declarations}"
    )
    with running(command, **options) as process:
        yield process, int(next_line(process.stdout))


def plain(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE)


def secure(port, version=ssl.TLSVersion.TLSv1_3):
    """Reading from it raises an error if the end comes with no close_notify."""
    context = ssl.create_default_context(cafile="ca.pem")
    context.maximum_version = version
    context.options &= ~getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
    return context.wrap_socket(plain(port), server_hostname="localhost", suppress_ragged_eofs=False)


def read_all(connection):
    with connection, connection.makefile("rb") as file:
        return file.read()


class ByHand:
    """A client whose records the test sends as it likes."""

    def __init__(self, port):
        self.socket, self.incoming, self.outgoing = plain(port), ssl.MemoryBIO(), ssl.MemoryBIO()
        context = ssl.create_default_context(cafile="ca.pem")
        self.tls = context.wrap_bio(self.incoming, self.outgoing, server_hostname="localhost")
        self.until_done(self.tls.do_handshake)  # its last message is still to be sent

    def until_done(self, operation):
        while True:
            with contextlib.suppress(ssl.SSLWantReadError):
                return operation()
            self.socket.sendall(self.outgoing.read())
            data = self.socket.recv(65536)
            assert data
            self.incoming.write(data)

    def records(self, *texts):
        for text in texts:
            self.tls.write(text)
        return self.outgoing.read()


def curl(url, *options, text="abc"):
    command = ["curl", "-q", "-sS", "--noproxy", "*", "-H", "Expect:", "--data-binary", "@-"]
    return execute([*command, *options, url], stdin=text)


@needs_curl
@pytest.mark.parametrize(("scheme", "listener"), [("http", "listen(0)"), ("https", "server()")])
def test_curl(scheme, listener):
    text = bytes(range(256)).decode("latin-1") * 4000
    with serving(HTTP, listener) as (_, port):
        for version in ("1.3", "1.2"):
            url = f"{scheme}://127.0.0.1:{port}/"
            outcome = curl(url, "--cacert", "ca.pem", "--tls-max", version, text=text)
            assert (outcome.status, outcome.err, outcome.out == text[::-1]) == (0, "", True)


@needs_curl
def test_bad_and_stalled_callers_hold_up_no_one_even_when_descriptors_run_out():
    def few_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))

    with (
        serving(HTTP, preexec_fn=few_descriptors) as (server, port),
        contextlib.ExitStack() as callers,
    ):
        url = f"https://127.0.0.1:{port}/"
        assert curl(url, "--cacert", "stranger.pem").status == 60  # it distrusts the server
        assert curl(f"http://127.0.0.1:{port}/").status != 0
        plain(port).close()
        callers.enter_context(ByHand(port).socket)
        for text in [b"\x16\x03\x01\x02\x00\x01", b"\xff" * 99, *[b""] * 30]:
            callers.enter_context(plain(port)).sendall(text)
        assert curl(url, "--cacert", "ca.pem").out == "cba"
        assert server.poll() is None


def test_records_may_come_with_the_handshake_many_at_once_or_in_pieces():
    with serving(ECHO) as (_, port):
        caller = ByHand(port)
        with caller.socket:
            caller.socket.sendall(caller.records(b"a\n", b"b", b"\n"))
            assert [caller.until_done(caller.tls.read) for _ in "ab"] == [b"a\n", b"b\n"]
            caller.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            *start, last = caller.records(b"slow\n")
            for byte in start:
                caller.socket.sendall(bytes([byte]))
            with secure(port) as other:
                other.sendall(b"meanwhile\n")
                assert other.recv(99) == b"meanwhile\n"
            caller.socket.sendall(bytes([last]))
            assert caller.until_done(caller.tls.read) == b"slow\n"


def test_an_end_that_is_not_close_notify_can_be_told_and_loses_nothing():
    body = r"""every c := !l do
        write(probe(0, c), " ", if ioctl(c, "INTACT") then "intact" else syserror(), "\n")"""
    with serving(body) as (server, port):
        for ending, expected in {
            "close_notify": "intact",
            "cut": "TLS: the connection closed without close_notify",
            "damage": "TLS: decryption failed or bad record mac",
        }.items():
            caller = ByHand(port)
            data = caller.records(b"kept")
            if ending == "close_notify":
                with pytest.raises(ssl.SSLWantReadError):
                    caller.tls.unwrap()
            elif ending == "damage":
                record = caller.records(b"forged")
                data += record[:-1] + bytes([record[-1] ^ 1])
            with caller.socket:
                caller.socket.sendall(data + caller.outgoing.read())
            assert next_line(server.stdout) == "kept " + expected


@pytest.mark.parametrize("ending", ["close(c)", "return", "exit()"])
def test_close_notify_follows_the_last_write_however_the_stream_goes(ending):
    answer = f'procedure answer(l)\n c := !l; write(c, repl("x", 8000000)); {ending}\nend'
    with serving("answer(l); close(l); read()", declarations=answer) as (_, port):
        assert len(read_all(secure(port, ssl.TLSVersion.TLSv1_2))) == 8_000_000


@pytest.mark.parametrize(
    "interrupted_write",
    [
        "write(c, big) within 30",
        "(write(c, big) ! sleep(30)) \\ 1",
        "p := create write(c, big); sleep(30); kill(p)",
    ],
)
def test_an_interrupted_write_leaves_the_stream_sound(interrupted_write):
    body = rf"""c := !l; big := repl("0123456789", 3000000); {interrupted_write}
        write("stalled\n"); write(c, "end"); close(c)"""
    with serving(body) as (server, port):
        connection = secure(port)
        assert next_line(server.stdout) == "stalled"
        data = read_all(connection)
        assert 3 < len(data) < 30_000_000
        assert data == (b"0123456789" * (len(data) // 10 + 1))[: len(data) - 3] + b"end"


@pytest.mark.parametrize("then", ["", "close(c)"])
def test_all_that_cwrite_accepted_arrives_although_the_server_has_moved_on(then):
    body = rf"""c := !l; sent := 0; while sent +:= 0 < cwrite(c, repl("x", 100000))
        {then}; write(sent, "\n"); read()"""
    with serving(body) as (server, port), secure(port) as connection:
        sent = int(next_line(server.stdout))
        with connection.makefile("rb") as file:
            assert len(file.read(-1 if then else sent)) == sent


def test_a_stalled_reader_does_not_keep_the_program_from_ending():
    with (
        serving('c := !l; while 0 < cwrite(c, repl("x", 100000))') as (server, port),
        secure(port),
    ):
        assert finish(server) == (0, "", "")


def test_certificates_are_checked_both_ways():
    body = r"""l := server(); strict := server("CA=ca.pem"); p := port(l)
        every each := l | strict do create every c := !each do write(c, "hello\n")
        every options := ["TLS"] | ["CA=stranger.pem"] | ["CA=ca.pem", "NAME=elsewhere"] |
                ["CA=missing"] | ["CA=ca.pem"] | ["ca=ca.pem", "name=localhost"] | ["NOVERIFY"] do
            write(read(apply(connect, ["127.0.0.1", p] ||| options)) | syserror(), "\n")
        write(read(client(port(strict))) | syserror(), "\n")
        every name := "stranger" | "client" do {
            s := client(port(strict), "CERT=" || name || ".pem", "KEY=" || name || ".key")
            write(read(s) | syserror(), "\n")
        }
        every key := "locked.key" | "client.key" do server("KEY=" || key) | write(syserror(), "\n")
        exit()"""
    assert real_output(body, DECLARATIONS).splitlines() == [
        *["certificate not accepted: unable to get local issuer certificate"] * 2,
        "certificate not accepted: Hostname mismatch, certificate is not valid for 'elsewhere'.",
        "missing: No such file or directory",
        *["hello"] * 3,
        "TLS: tlsv13 alert certificate required",
        "TLS: tlsv1 alert unknown ca",
        "hello",
        "server.pem and locked.key: the key is encrypted",
        "server.pem and client.key: TLS: key values mismatch",
    ]


def test_the_system_s_authorities_are_trusted_by_default():
    body = r"""l := server(); create write(!l, "hello\n")
        write(read(connect("127.0.0.1", port(l), "TLS")))"""
    assert real_output(body, DECLARATIONS, env=os.environ | {"SSL_CERT_FILE": "ca.pem"}) == "hello"


@pytest.mark.parametrize("flags", [["--virtual-time"], ["--seed", "3"]])
def test_both_ends_in_virtual_time(flags):
    body = r"""mute := listen(0)
        (client(port(mute)) within 5000) | write("gave up|")
        hello := probe(0, !mute); write(ord(hello[1]), "|")  # a handshake record, and then the end
        l := listen("./s", "CERT=server.pem", "KEY=server.key")
        !l within 100
        create { c := !l; write(c, reverse(probe(0, c))); close(c) }
        s := connect("./s", "CA=ca.pem") within 1000
        write(s, "ab"); advance(2, s) within 100
        write(s, "c"); ioctl(s, "EOF"); write(s, "d") | write("shut|")
        write(probe(0, s)); ioctl(s, "INTACT") & write("|intact")"""
    out = output_of(body, DECLARATIONS, dialect="conicon", flags=flags)
    assert out == "gave up|22|shut|cba|intact"


def test_a_client_that_only_writes_loses_nothing_to_the_server_s_tickets():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("server.pem", "server.key")
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(PATIENCE)

        def receive():
            caller = listener.accept()[0]
            return read_all(context.wrap_socket(caller, True, suppress_ragged_eofs=False))

        received = pool.submit(receive)
        body = f'write(client({listener.getsockname()[1]}), repl("x", 500000))'
        assert real_output(body, DECLARATIONS) == ""
        assert len(received.result()) == 500_000


def test_killing_either_end_at_any_point_disturbs_no_later_caller():
    body = r"""&random := 14; l := server(); p := port(l); acceptor := create accept(l)
        every 1 to 40 do {
          caller := create (s := client(p) & repeat write(s, "a\n") & read(s) | break)
          sleep(?4 - 1); kill(caller)
          if ?3 = 1 then { kill(acceptor); acceptor := create accept(l) }
        }
        s := client(p); write(s, "sound\n"); write(read(s)); exit()"""
    accept = f"\nprocedure accept(l)\n{ECHO}\nend"
    assert real_output(body, DECLARATIONS + accept) == "sound"
