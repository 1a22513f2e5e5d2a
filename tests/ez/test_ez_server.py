"""`conicon ez serve` and its clients."""

import os
import signal
import socket
import stat
from contextlib import contextmanager

from ez_support import WORKSPACE, Screen, ask, ez, next_line, output_of, started
from harness import PATIENCE


@contextmanager
def serving(**options):
    with started("serve", **options) as server:
        assert "serving on" in next_line(server.stderr)
        yield server


def test_clients_have_their_own_roots_and_share_the_system():
    with serving(umask=0) as server, started("connect") as one, started("connect") as other:
        assert stat.S_IMODE(os.stat(WORKSPACE + ".sock").st_mode) == 0o600
        assert ask(one, "x = 1; System.gate = []; x") == "1"
        assert ask(other, "image(x) || type(System.gate)") == "voidtable"
        one.stdin.write(b'P(System.gate); "woken by " || System.by\n')
        assert ask(other, "System.by = 'other'; V(System.gate); read()\ntyped") == "typed"
        assert next_line(one.stdout) == "woken by other"
        assert ask(one, "s = system('echo shell')") == "shell"
        assert ask(one, 'write("spinning\\n"); while (1) ;') == "spinning"
        assert ask(other, "1 + 1") == "2"
        server.send_signal(signal.SIGTERM)
        assert (server.wait(PATIENCE), other.wait(PATIENCE)) == (0, 1)
        assert b"the server has stopped" in other.stderr.read()
    assert not os.path.exists(WORKSPACE + ".sock")
    assert output_of("write(by, image(x))") == "othervoid"


def test_processes_and_named_roots_outlive_the_connection_and_the_server():
    with serving():
        text = "System.p = create(procedure () local n = 0 while (1) n += 1 end)\n1 / 0\n"
        assert "division by zero" in ez("connect", stdin=text).err
        with started("connect", "--name", "ann") as ann:
            assert ask(ann, "mine = 'kept'\nmine") == "kept"
            assert "connected already" in ez("connect", "--name", "ann").err
    with serving():
        text = "n = System.p.n; while (System.p.n == n) pause()\nmine\n"
        outcome = ez("connect", "--name", "ann", stdin=text)
    assert (outcome.status, outcome.out) == (0, "kept\n")


def test_a_client_that_does_not_read_or_make_sense_holds_up_nobody():
    with serving(), started("connect") as deaf, socket.socket(socket.AF_UNIX) as stranger:
        deaf.stdin.write(b"while (1) write(System.flooding = ascii)\n")
        stranger.connect(WORKSPACE + ".sock")
        stranger.sendall(b"?\0\0\0\0")
        assert b"did not understand" in stranger.recv(1000)
        ez("connect", stdin="p = create('P(System.gate = []); while (1) write(ascii)')\n")
        text = "V(System.gate); while (~System.flooding) pause()\n"
        text += "for (i = 0; i < 20000; i += 1) pause()\n'fine'\n"
        assert ez("connect", stdin=text).out == "fine\n"


def test_a_workspace_with_a_long_path():
    os.mkdir(directory := "d" * 120)
    with serving(workspace=f"{directory}/w"):
        assert ez("connect", workspace=f"{directory}/w", stdin="6 * 7\n").out == "42\n"


def test_connecting_without_a_server():
    outcome = ez("connect")
    assert outcome.status == 1
    assert "start one with `conicon ez serve`" in outcome.err


def test_a_client_on_a_terminal_can_edit_and_interrupt():
    with serving(), Screen("connect") as screen:
        screen.expect('s = edit("cold")\n', "cold", "^D save")
        screen.send("b\x04")
        screen.wait_for_prompt()
        assert screen.enter("s") == "bold"
        screen.enter('write("go", "ing"); while (1) ;', prompt="going")
        screen.send("\x03")
        assert "interrupted" in screen.wait_for_prompt()
