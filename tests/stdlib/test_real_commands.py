"""Real counterparts: bash, Python's prompt, and OpenSSH's client with a server of our own."""

import contextlib
import queue
import shutil
import socket
import sys
import threading
from pathlib import Path

import paramiko
from harness import requires
from live import PATIENCE, real_output

PASSWORD = "open sesame"

LIBRARIES = f"""
link commands, filters
procedure await(wanted, s)
    return expect(wanted, s, {PATIENCE * 1000}) |
           stop("no ", image(wanted), " in ", image(cprobe(0, s) | "the end"))
end
"""


@requires(shutil.which("bash"), "bash")
def test_bash_with_colours_a_password_and_job_control():
    out = real_output(
        r"""
        env := ["TERM=xterm", "PATH=" || getenv("PATH"), "HOME=.", "INPUTRC=/dev/null",
                r"PS1=\[\e]0;title\a\e[1;32m\]ok\[\e[0m\]:$?> "]
        bash := spawn(["bash", "--norc", "--noprofile"], env, , 30, 200)
        transcript(bash, open("log", "w"))
        screen := stripansi(bash); prompt := regex(r"ok:(\d+)> ")
        await(prompt, screen)
        sendline(bash, r"printf '\e[31m%s\e[m\n' $COLUMNS; (exit 3)")
        await(regex(r"(\d+)\r\nok:(\d+)> "), screen); write(group(1), " ", group(2))
        sendline(bash, "read -sp 'Pass''word: ' p; echo ${#p}")
        await("Password: ", screen); sendpassword(bash, "open sesame")
        write(" ", integer(trim(await(prompt, screen).before, '\r\n')))
        sendline(bash, "sh -c 'echo sl''eeping; exec sleep 100'")
        await("sleeping", screen); sendcontrol(bash, "z"); await(prompt, screen)
        write(" ", group(1))
        sendline(bash, "kill -9 %1; wait %1; exec sh -c 'exit 5'")
        write(" ", exitstatus(bash))""",
        LIBRARIES,
    )
    assert out == "200 3 11 148 5"
    log = Path("log").read_text()
    assert "\x1b[1;32mok" in log
    assert "Password: ***\n" in log
    assert PASSWORD not in log


def test_pythons_prompt_with_colours():
    """From 3.13 it colours itself, and draws the line again after each key."""
    Path("startup.py").write_text(r"import sys; sys.ps1 = '\1\33[1;35m\2>>> \1\33[0m\2'")
    out = real_output(
        rf"""
        python := spawn(["{sys.executable}", "-q"],
                        ["TERM=xterm", "HOME=.", "PYTHONSTARTUP=startup.py"])
        transcript(python, open("log", "w"), "r")
        screen := stripansi(python)
        await(">>> ", screen); sendline(python, r"print('\33[1m', 6 * 7, '\33[m!', sep='')")
        write(await(regex(r"\d\d!"), screen).text, " ")
        await(">>> ", screen); sendline(python, "1 / 0")
        write(await(["no error", regex(r"(\w+Error): ")], screen).index, " ", group(1), " ")
        await(">>> ", screen); sendeof(python)
        write(exitstatus(python), " ", upto('\e', probe(0, screen)) | "plain")""",
        LIBRARIES,
    )
    assert out == "42! 2 ZeroDivisionError 0 plain"
    assert "\x1b[1;35m" in Path("log").read_text()


class Host(paramiko.ServerInterface):
    def __init__(self):
        self.passwords = []
        self.windows = queue.Queue()
        self.has_shell = threading.Event()

    def get_allowed_auths(self, username):
        return "password"

    def check_auth_password(self, username, password):
        self.passwords.append(password)
        is_right = (username, password) == ("guest", PASSWORD)
        return paramiko.AUTH_SUCCESSFUL if is_right else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED

    def check_channel_pty_request(self, channel, term, width, height, *_):
        return self.check_channel_window_change_request(channel, width, height)

    def check_channel_window_change_request(self, channel, width, height, *_):
        self.windows.put(f"{height}x{width}")
        return True

    def check_channel_shell_request(self, channel):
        self.has_shell.set()
        return True

    def serve(self, listener):
        """It is careless enough to send the password back, a character at a time."""
        with paramiko.Transport(listener.accept()[0]) as transport:
            transport.add_server_key(paramiko.ECDSAKey.generate())
            transport.start_server(server=self)
            channel = transport.accept(PATIENCE)
            self.has_shell.wait(PATIENCE)
            for character in f"you said {PASSWORD}\r\n":
                channel.send(character)
            for _ in range(2):
                channel.send(f"{self.windows.get(timeout=PATIENCE)}$ ")
            channel.send_exit_status(int(channel.makefile().readline()))
            channel.close()
            transport.join(PATIENCE)


@contextlib.contextmanager
def ssh_server():
    host = Host()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        thread = threading.Thread(target=host.serve, args=[listener], daemon=True)
        thread.start()
        yield host, listener.getsockname()[1]
        thread.join()


@requires(shutil.which("ssh"), "OpenSSH's client")
def test_ssh_logs_in_and_no_password_reaches_the_transcript():
    # With these, the client reads no configuration, keys or known hosts but the test's own.
    isolation = (
        "-F none -o UserKnownHostsFile=known_hosts -o GlobalKnownHostsFile=/dev/null"
        " -o IdentityFile=none -o IdentityAgent=none -o PreferredAuthentications=password"
    )
    with ssh_server() as (host, port):
        out = real_output(
            rf"""
            ssh := spawn("exec ssh {isolation} -p {port} guest@127.0.0.1",
                         ["PATH=" || getenv("PATH"), "TERM=dumb"], , 30, 100)
            transcript(ssh, open("log", "w"))
            guesses := ["wrong guess", "{PASSWORD}"]
            repeat case (found := await(["(yes/no", "password: ", "$ "], ssh)).index of {{
                1: sendline(ssh, "yes")
                2: if *guesses = 2 then sendline(waitnoecho(ssh), get(guesses))
                   else sendpassword(ssh, get(guesses))
                3: break write(found.before[find("you said", found.before):0])
            }}
            write(" ", await("$ ", setwinsize(ssh, 40, 120)).before)
            sendline(ssh, 7); write(" ", exitstatus(ssh))""",
            LIBRARIES,
        )
    assert out == f"you said {PASSWORD}\r\n30x100 40x120 7"
    assert host.passwords == ["wrong guess", PASSWORD]
    log = Path("log").read_text()
    assert log.count("password: ***\n") == 2
    assert "you said ***\n30x100$ 40x120$ 7\n" in log
    assert not any(word in log for word in ("open", "sesame", "wrong guess"))
