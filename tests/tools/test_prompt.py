"""The prompt, on a pseudo-terminal and through a pipe."""

import importlib
import json
import os
import pkgutil
import re
import select
import selectors
import subprocess
import sys
import time
from pathlib import Path

import examples
import pytest
from harness import COMMAND, PATIENCE, conicon

import conicon.runtime.kernel as kernel_package
from conicon.compiler.syntax.tokens import RESERVED_WORDS
from conicon.runtime.kernel.devices import READABLE, Devices
from conicon.runtime.kernel.interrupts import can_interrupt
from conicon.runtime.kernel.scheduler import kernel
from conicon.stdlib.keywords import CONSTANTS
from conicon.tools.prompt.help import explanation

# Takes its standard input for its controlling terminal, so that Ctrl-C makes a signal.
ON_TERMINAL = """
import os, signal, sys
os.login_tty(0)
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.argv[1], sys.argv[1:])
"""


class Prompt:
    def __init__(self):
        self.terminal, far_end = os.openpty()
        environment = {**os.environ, "TERM": "dumb", "INPUTRC": os.devnull}
        command = [sys.executable, "-c", ON_TERMINAL, *COMMAND]
        self.process = subprocess.Popen(command, stdin=far_end, env=environment)
        os.close(far_end)
        self.until(">>> ")

    def until(self, *endings):
        text = b""
        while not text.decode(errors="replace").endswith(endings):
            assert select.select([self.terminal], [], [], PATIENCE)[0], text
            text += os.read(self.terminal, 4096)
        return text.decode().replace("\r", "")

    def press(self, keys):
        os.write(self.terminal, keys.encode())

    def enter(self, line):
        """What is printed between the echo and the next prompt."""
        self.press(line + "\n")
        return self.until("\n>>> ", "\n... ").partition("\n")[2][:-4]

    def leave(self):
        self.press("\x04")
        return self.process.wait(PATIENCE)


@pytest.fixture
def start():
    started = []
    yield lambda: started.append(Prompt()) or started[-1]
    for prompt in started:
        prompt.process.kill()
        prompt.process.wait()
        os.close(prompt.terminal)


def typed(text, *options):
    return conicon("prompt", *options, stdin=text, merged=True)


def test_examples_in_the_docs(start):
    prompt = start()
    for block in examples.blocks("prompt.md", "prompt"):
        for line, expected in re.findall(
            r"^(?:>>>|\.\.\.) (.*)\n((?:(?!>>> |\.\.\. ).*\n)*)", block, re.M
        ):
            assert prompt.enter(line) == expected
    assert prompt.leave() == 0


def test_interrupts_return_to_the_prompt(start):
    prompt = start()
    prompt.enter("p := create seq(); x := 1;")
    for endless in (
        "repeat {}",
        "sleep(10^9)",
        "read()",
        "@create repeat {}",
        "read() ! sleep(10^9)",
    ):
        prompt.press(f'write("go" || "ing"); {endless}\n')
        prompt.until("going")
        prompt.press("\x03")
        assert "interrupted" in prompt.until(">>> ")
    assert prompt.enter("x + @p") == "2\n"


def verdicts(action):
    """Whether Ctrl-C would be let through, at each call that `action` makes, by the callee."""
    found = {}

    def note(frame, event, function):
        if event in ("call", "c_call"):
            found[frame.f_code if event == "call" else function] = can_interrupt(frame)

    sys.setprofile(note)
    try:
        action()
    finally:
        sys.setprofile(None)
    return found


def test_an_interrupt_waits_for_the_scheduler_unless_it_is_blocked(monkeypatch):
    monkeypatch.setattr(kernel, "devices", devices := Devices())
    selector = selectors.DefaultSelector
    read_end, write_end = os.pipe()
    found = verdicts(lambda: devices.queue(read_end, READABLE))
    assert not found[Devices.queue.__code__]
    assert not found[selector.register.__code__]
    assert not verdicts(lambda: devices.poll(0))[selector.select.__code__]
    assert verdicts(lambda: devices.sleep(1e-6))[time.sleep]
    os.write(write_end, b"!")
    found = verdicts(lambda: devices.poll(1))
    assert found[selector.select.__code__]
    assert not found[Devices.release.__code__]
    os.close(read_end)
    os.close(write_end)


def test_an_interrupt_is_let_through_elsewhere_unless_it_would_be_lost(monkeypatch):
    class Dropped:
        def __del__(self):
            pass

    def called_by_the_scheduler(lateness):
        json.loads("1")

    monkeypatch.setattr(kernel, "on_lateness", called_by_the_scheduler)
    found = verdicts(lambda: kernel.note_waking(0))
    assert not found[kernel.note_waking.__code__]
    assert found[called_by_the_scheduler.__code__]
    assert found[json.loads.__code__]
    assert not verdicts(lambda: bool(Dropped()))[Dropped.__del__.__code__]


def test_every_module_of_the_kernel_defers_interrupts():
    found = pkgutil.iter_modules(kernel_package.__path__, kernel_package.__name__ + ".")
    modules = [importlib.import_module(each.name) for each in found]
    in_python = [each for each in modules if each.__file__.endswith(".py")]  # C is not interrupted
    assert {each.DEFERS_INTERRUPTS for each in in_python} == {True}


def test_history_completion_and_terminal_modes(start):
    first = start()
    first.enter("lasting := 6 * 7")
    assert first.enter("lasti\t") == "42\n"
    first.enter('ioctl(&input, "RAW");')
    assert first.enter("6 * 9") == "54\n"
    assert first.leave() == 0
    assert start().enter("\x10") == "54\n"


@pytest.mark.parametrize("options", [[], ["-O0"]])
def test_entries_work_together(options):
    session = [
        ("procedure even(n)\nreturn if n = 0 then 1 else odd(n - 1)\nend", ""),
        ("procedure odd(n); if n > 0 then return even(n - 1); end", ""),
        ("even(3000) | odd(2)", "1"),
        ("procedure odd(n); return 'ba' ++ 'z'; end", ""),
        ("even(1) ++ 'c'", "'abcz'"),
        ("i := 5", "5"),
        ("procedure sum(n); t := 0; every i := 1 to n do t +:= i; return t + base; end", ""),
        ("base := 100; [sum(3), i]", "[106, 5]"),
        ("procedure count(); static n; initial n := 0; return n +:= 1; end", ""),
        ("count(); count()", "2"),
        ("record pair(a, b)", ""),
        (
            'name := pair([1], table()); name.b["k"] := set([2.5]); name',
            'pair([1], table{"k": set_1(1)})',
        ),
        ('put(name.a, "s"); name.a[2] || 1', '"s1"'),
        ("procedure first(L); return L[1]; end", ""),
        ("first(name.a) := 9; name.a", '[9, "s"]'),
        ("$define TEN 10", ""),
        ('TEN || "a_\n  b"', '"10ab"'),
        ("x := 1 to 3", "1"),
        ("seq()", "1\n2\n3\n... stopped after 3 results"),
        ('m := pyimport("math");', ""),
        ("m.gcd(12,\n18)", "6"),
        ("&error := 1;", ""),
        ("1 / 0", "failed"),
        ('create write("later");', "later"),
        ("# only a comment", ""),
    ]
    outcome = typed("".join(entry + "\n" for entry, _ in session), "--limit", "3", *options)
    assert outcome.out == "".join(shown + "\n" for _, shown in session if shown)
    assert outcome.status == 0


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("1 + * ) 2", '<prompt>:1:7: error: unexpected ")"'),
        ("1 }", 'unexpected "}"'),
        ("end", "no procedure has begun"),
        ("wirte(1)", "did you mean write?"),
        ("tab(0)", "advance(i)"),
        ("link nothing", 'cannot find "nothing.icn"'),
        ("procedure x(); &nothing; end", "unknown keyword"),
        ("[] + 1", "numeric expected"),
        ("read(open())", "deadlock"),
        ("@create 1 / 0", "division by zero"),
        ('stop("why")', "why\nstopped"),
        ("procedure f(); suspend 1 + f(); end\nf()", "evaluation stack overflow"),
    ],
)
def test_errors_change_nothing(entry, said):
    outcome = typed(f"x := 41;\n{entry}\nx + 1\n")
    assert said in outcome.out
    assert outcome.out.endswith("\n42\n")
    assert ".py" not in outcome.out
    assert outcome.status == 1


def test_icon_with_a_linked_file():
    Path("own.icn").write_text("procedure twice(s); every i := 1 to 2 do suspend s; end")
    entries = (
        'i := 7;\nlink own\ntwice("a" ? tab(0))\nc := create 1 to 2;\n@c\n@c + i\nexit(4)\n5\n'
    )
    outcome = typed(entries, "--dialect", "icon")
    assert (outcome.status, outcome.out) == (4, '"a"\n"a"\n1\n9\n')


def test_an_unfinished_entry_at_the_end_is_an_error():
    outcome = typed("procedure f()\n")
    assert outcome.status == 1
    assert "not finished" in outcome.out


def test_help_and_quit():
    outcome = typed("help\nhelp(left)\nhelp repl\nquit()\n1 + 1\n")
    assert outcome.status == 0
    assert outcome.out.startswith("Type an expression")
    assert "\nleft(s, width, pad)\n  " in outcome.out and "\nrepl(" in outcome.out
    assert not outcome.out.endswith("2\n")
    assert typed("write(type(quit));\nquit\n1\n").out == "null\n"
    outcome = typed("help print\n")
    assert outcome.status == 1 and "did you mean write?" in outcome.out


@pytest.mark.parametrize("dialect", ["conicon", "icon"])
def test_help_covers_every_reserved_word_and_constant(dialect):
    for name in (*RESERVED_WORDS, *("&" + name for name in CONSTANTS)):
        form, meaning = explanation(name, dialect, {}).split("\n  ")
        assert name in re.findall(r"&?\w+", form) and meaning.endswith(".")


def test_help_explains_words_keywords_and_declarations():
    entries = "help within\nhelp &time\nhelp(timedout)\nlink commands\nhelp sendline\n"
    outcome = typed(entries + "record point(x, y)\nhelp point\n")
    headings = [line for line in outcome.out.splitlines() if not line.startswith(" ")]
    assert headings == ["e within ms", "&time", "&timedout", "sendline(s, pieces[])", "point(x, y)"]
    assert "on the clock of sleep" in outcome.out and "commands.icn" in outcome.out
    outcome = typed("help &pos\nhelp &tiem\nhelp evry\n")
    hints = re.findall("hint: (.*)", outcome.out)
    assert hints == ["only Icon has it", "did you mean &time?", "did you mean every?"]


def test_a_misspelling_is_pointed_out_before_the_entry_runs():
    outcome = typed("x := 3;\nx ** 2\nx = 3\n")
    assert outcome.status == 0
    assert outcome.out.count("warning") == 1
    assert outcome.out.endswith("hint: a power is written with \"^\"\n''\n3\n")


def test_help_and_quit_yield_to_the_users_meanings():
    entries = "help := 3;\nhelp\nprocedure quit(); return 4; end\nquit()\n"
    assert typed(entries).out == "3\n4\n"
    assert typed("$define quit 5\nquit\nglobal help\nhelp\n").out == "5\n&null\n"


def test_a_procedure_that_calls_an_undeclared_name_names_it():
    outcome = typed("procedure f(); print(1); end\nf()\n")
    assert "hint: no procedure is named print; did you mean write?" in outcome.out
