"""Limits on memory, job control, signals, Python's own options and the depth of relays."""

import json
import os
import resource
import shlex
import shutil
import signal
import subprocess
import sys
import termios
from importlib.util import find_spec
from pathlib import Path

import pytest
from harness import COMMAND, conicon, execute, in_main, output_of, requires
from live import command_for, eventually, finish, next_line, pseudoterminal, read_until, running

LOCAL_FLAGS = 3
on_linux = requires(sys.platform == "linux", "Linux, which enforces limits on memory")


def capped(kind, megabytes):
    return lambda: resource.setrlimit(kind, (megabytes << 20, megabytes << 20))


@on_linux
@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_small_program_runs_under_any_cap(kind):
    command = command_for('write("hello")')
    for megabytes in (48, 100, 170, 300, 560):
        outcome = execute(command, preexec_fn=capped(kind, megabytes))
        assert (megabytes, outcome.status, outcome.out, outcome.err) == (megabytes, 0, "hello", "")


@on_linux
@pytest.mark.parametrize(
    ("body", "number"),
    [('t := table(); repeat t[*t] := "v" || *t', 307), ("L := []; repeat L := [L]", 307)]
    + [("down()", 301)],
)
def test_exhaustion_is_a_run_time_error(body, number):
    command = command_for(f'write("kept"); {body}', "procedure down(); suspend down(); end", "icon")
    outcome = execute(command, preexec_fn=capped(resource.RLIMIT_AS, 64))
    assert (outcome.status, outcome.out) == (1, "kept\n")
    assert outcome.err.startswith(f"\nRun-time error {number}\n")


@on_linux
def test_the_prompt_outlives_deep_calls_under_a_cap():
    text = "procedure down(); suspend down(); end\ndown()\n6 * 7\n"
    outcome = conicon("prompt", stdin=text, preexec_fn=capped(resource.RLIMIT_AS, 60))
    assert (outcome.out, "error 301" in outcome.err) == ("42\n", True)


@on_linux
def test_ez_keeps_its_last_checkpoint_when_memory_runs_out():
    words = "ez", "run", "-", "--workspace", "test.ezw"
    assert conicon(*words, stdin="x = 42").status == 0
    growth = '{ t = []; i = 0; while (1) { i += 1; t[i] = "v" || i } }'
    outcome = conicon(*words, stdin=growth, preexec_fn=capped(resource.RLIMIT_AS, 50))
    assert (outcome.status, "out of memory" in outcome.err) == (1, True)
    assert conicon(*words, stdin="write(x)").out == "42"


@on_linux
@requires(find_spec("conicon.runtime.host.c_reserve"), "the C extensions")
def test_an_exception_passes_a_handler_when_no_memory_is_left():
    """Past the 256th instruction, CPython needs a new integer for that, and would try for ever."""
    script = f"""if True:
        from conicon.runtime.host import memory
        numbers = [None] * 2_000_000
        def fill():
            {"len(numbers); " * 100}
            try:
                for index in range(len(numbers)):
                    numbers[index] = index
            except KeyError:
                pass
        memory.keep_reserve()
        try:
            fill()
        except MemoryError:
            memory.release_reserve()
            print("caught")"""
    outcome = execute([sys.executable, "-c", script], preexec_fn=capped(resource.RLIMIT_AS, 60))
    assert (outcome.status, outcome.out) == (0, "caught\n")


def test_the_process_ends_whatever_ends_the_thread():
    outcome = execute(command_for('pyimport("builtins").exec("raise GeneratorExit", table())'))
    assert outcome.status == 1
    assert outcome.err.startswith("\nRun-time error 740\n")
    assert "GeneratorExit" in outcome.err


def test_results_do_not_depend_on_docstrings():
    body = """variable("&subject") := "abc"
        writes(&subject, variable("&pos"), image(variable("&window")), variable("&x") | "none")"""
    command = command_for(body, dialect="icon")
    # No cache of optimised modules is left in the source tree.
    outcome = execute([sys.executable, "-B", "-OO", *command[1:]])
    assert (outcome.out, outcome.err) == ("abc1&nullnone", "")


def test_time_starts_with_main():
    """Half a second passes between importing the runtime and running the program."""
    delayed = """if True:
        import conicon.cli, conicon.stdlib.keywords
        from conicon.runtime.kernel import clock
        clock.monotonic_ns = clock.process_time_ns = lambda: now
        now = 0
        conicon.stdlib.keywords.kernel.clock.__init__()
        now = 500_000_000
        conicon.cli.main()"""
    for dialect in ("icon", "conicon"):
        words = command_for("writes(&time)" if dialect == "icon" else "write(&time)", "", dialect)
        assert execute([sys.executable, "-c", delayed, *words[len(COMMAND) :]]).out == "0"


@pytest.mark.bytecode
def test_a_relay_of_fresh_coexpressions_grows_no_stack():
    step = """global n
        procedure step(depth)
           if depth > 0 then suspend step(depth - 1)
           if (n +:= 1) = 5000 then n @ &main
           @create step(60)
        end"""
    assert output_of("n := 0; write(@create step(0))", step, dialect="icon") == "5000\n"


@pytest.mark.bytecode
def test_a_relay_of_fresh_processes_grows_no_stack():
    step = """procedure step(n, depth)
           if depth > 0 then suspend step(n, depth - 1)
           else return if n = 5000 then n else @create step(n + 1, 60)
        end"""
    assert output_of("write(step(0, 0))", step, dialect="conicon", collector="throughput") == "5000"


class Shell:
    """An interactive shell that, unlike bash, never sets the terminal's modes itself."""

    def __init__(self, master, slave):
        self.master, self.slave = master, slave

    def type(self, text):
        os.write(self.master.fileno(), text.encode())

    def until(self, text):
        return read_until(self.master, text.encode()).decode()

    def start(self, command):
        self.type(shlex.join(map(str, command)) + "\n")

    def echoes(self):
        return bool(termios.tcgetattr(self.slave)[LOCAL_FLAGS] & termios.ECHO)

    def suspend(self):
        self.type("\x1a")
        return self.until("shell> ")


@pytest.fixture
def shell():
    if not shutil.which("dash"):
        pytest.skip("needs dash")

    def take_terminal():
        os.login_tty(0)
        for number in (signal.SIGINT, signal.SIGTSTP, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    environment = {**os.environ, "PS1": "shell> ", "TERM": "dumb", "INPUTRC": os.devnull}
    with pseudoterminal() as (master, slave):
        with running(["dash", "-i"], stdin=slave, preexec_fn=take_terminal, env=environment):
            shell = Shell(master, slave)
            shell.until("shell> ")
            yield shell


PASSWORD = r'ioctl(&input, "NOECHO"); write("pw? "); write("got ", *read(), "\n")'


def test_modes_are_given_back_on_stopping_and_taken_on_continuing(shell):
    shell.start(command_for(PASSWORD))
    shell.until("pw? ")
    for by_way_of_background in (False, False, True):
        assert not shell.echoes()
        shell.suspend()
        assert shell.echoes()
        if by_way_of_background:
            shell.type("bg\n")
            shell.until("shell> ")
            assert shell.echoes()
        shell.type("fg\n")
        eventually(lambda: not shell.echoes())
    shell.type("secret\n")
    assert "secret" not in shell.until("got 6")
    shell.until("shell> ")
    assert shell.echoes()


def test_modes_are_taken_again_after_a_stop_without_notice(shell):
    shell.start(command_for(PASSWORD))
    shell.until("pw? ")
    os.killpg(os.tcgetpgrp(shell.master.fileno()), signal.SIGSTOP)
    shell.until("shell> ")
    shell.type("stty echo\n")
    shell.until("shell> ")
    assert shell.echoes()
    shell.type("fg\n")
    eventually(lambda: not shell.echoes())


@pytest.mark.parametrize(
    ("words", "prompt", "entry", "shown"),
    [
        (["prompt"], ">>> ", 'ioctl(&input, "NOECHO") & write("pw", "?") & read()', "pw?"),
        (["ez", "--workspace", "test.ezw"], "ez> ", 'edit("text")', "^D save"),
    ],
)
def test_prompts_share_the_terminal_too(shell, words, prompt, entry, shown):
    shell.start([*COMMAND, *words])
    shell.until(prompt)
    shell.type(entry + "\n")
    shell.until(shown)
    on_leaving = shell.suspend()
    assert shell.echoes()
    shell.type("fg\n")
    eventually(lambda: not shell.echoes())
    if "ez" in words:
        assert "\x1b[?1049l" in on_leaving
        assert "\x1b[?1049h" in shell.until(shown)


def interruptible():
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


def test_a_prompt_on_a_pipe_dies_of_an_interrupt():
    with running([*COMMAND, "prompt"], preexec_fn=interruptible) as process:
        process.stdin.write(b"6 * 7\n")
        assert next_line(process.stdout) == "42"
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
        assert process.stderr.read() == b""


def test_a_server_saves_and_then_dies_of_an_interrupt():
    workspace = "--workspace", "test.ezw"
    with running([*COMMAND, "ez", "serve", *workspace], preexec_fn=interruptible) as server:
        eventually(lambda: conicon("ez", "connect", *workspace, stdin="System.x = 42").status == 0)
        server.send_signal(signal.SIGINT)
        assert finish(server)[0] == -signal.SIGINT
    assert conicon("ez", "run", "-", *workspace, stdin="write(x)").out == "42"


def test_a_compiled_file_dies_quietly_of_an_interrupt_while_it_loads():
    interrupted = """if True:
        from conicon.artifacts import pyc
        def read(*_): raise KeyboardInterrupt
        pyc.read = read
        pyc.start("__main__", b"")"""
    outcome = execute([sys.executable, "-c", interrupted])
    assert (outcome.status, outcome.err) == (-signal.SIGINT, "")


def closed_spans(path="t.json"):
    """The name and the outcome of each, and the number that are left open."""
    stacks, spans = {}, []
    for event in json.loads(Path(path).read_text())["traceEvents"]:
        stack = stacks.setdefault(event["tid"], [])
        if event["ph"] == "B":
            stack.append(event["name"])
        elif event["ph"] == "E":
            spans.append((stack.pop(), event.get("args", {}).get("outcome")))
    return spans, sum(map(len, stacks.values()))


@pytest.mark.parametrize("name", ["INT", "TERM", "HUP", "KILL"])
def test_a_trace_file_is_whole_after_a_signal(name):
    body = r'every f(1 to 200); write("ready\n"); repeat f()'
    Path("p.icn").write_text(in_main(body, "procedure f(); return; end"))
    command = [*COMMAND, "run", "--dialect", "conicon", "--trace-file", "t.json", "p.icn"]
    number = getattr(signal, "SIG" + name)
    with running(command, preexec_fn=interruptible, stdin=subprocess.DEVNULL) as process:
        assert next_line(process.stdout) == "ready"
        if name == "KILL":  # so that it is not in the middle of a write
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
        process.send_signal(number)
        assert finish(process) == (-number, "", "")
    spans, left_open = closed_spans()
    assert len(spans) > 150
    assert left_open == 0 or name == "KILL"


def test_a_trace_file_is_whole_when_the_disk_is_full():
    Path("p.icn").write_text(in_main("every f(1 to 2000)", "procedure f(); return; end"))

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    outcome = conicon("run", "--trace-file", "t.json", "p.icn", preexec_fn=small_disk)
    assert outcome.err.count("cannot finish 't.json'") == 1
    assert len(closed_spans()[0]) > 150


def test_each_coexpression_closes_its_own_spans():
    declarations = """procedure give(); 1 @ &source; return 3; end
        procedure take(c); @c; return 2; end"""
    Path("p.icn").write_text(in_main("c := create give(); take(c); take(c)", declarations))
    assert conicon("run", "--dialect", "icon", "--trace-file", "t.json", "p.icn").status == 0
    taken, given = ("take", "return take 2"), ("give", "return give 3")
    assert closed_spans() == ([taken, given, taken, ("main", "fail main")], 0)
