"""Where the collector meets Python: it frees what is the program's, and changes nothing else."""

import gc
import textwrap
import weakref
from pathlib import Path

import pytest
from harness import output_of

import conicon

pytestmark = pytest.mark.bytecode  # frames differ from one Python to the next

PLUGIN = """
import sys

kept = "module"
ask()
print(kept, end=" ")

class Body:
    kept = "class"
    ask()
    print(kept, end=" ")

exec("ask(); print(kept, end=' ')", {"ask": ask}, {"kept": "exec"})
print(eval("(ask(), kept)[1]", {"ask": ask}, {"kept": "eval"}), end=" ")

def function(kept):
    view = locals()
    view["extra"] = "view"
    ask()
    print(view["kept"], view["extra"], end=" ")
function("function")

def debugger():
    frame = sys._getframe()
    while "watched" not in frame.f_code.co_varnames:
        frame = frame.f_back
    view = frame.f_locals
    ask()
    print(view["watched"], end=" ")
call_with(debugger, "debugger")
"""


def test_the_frames_of_python_keep_their_variables():
    Path("plugin.py").write_text(PLUGIN)
    body = """
        s := open(, "a")
        g := table(); g["ask"] := ask; g["call_with"] := call_with
        p := create pyimport("runpy").run_path("plugin.py", g)
        every 1 to 6 do { sleep(10); collect(); write(s, 42) }
        deathwatch(p)
    """
    declarations = """
        global s
        procedure ask(); return advance(2, s)[1]; end
        procedure call_with(f, watched); f(); return watched; end
    """
    assert output_of(body, declarations) == "module class exec eval function view debugger "


def test_objects_of_python_are_never_taken_for_the_programs():
    source = """
        asked = []

        class Inquisitive(type):
            __hash__ = None
            def __getattr__(cls, name):
                asked.append(name)
                raise AttributeError(name)

        class Odd(metaclass=Inquisitive):
            pass

        class Lookalike:
            activators, captured, greenlet, body, tally = [], (1,), None, None, 5

        def make():
            return [Odd(), Lookalike()]

        def report(odd, lookalike):
            return repr((asked, vars(odd), vars(lookalike)))
    """
    Path("things.py").write_text(textwrap.dedent(source))
    body = """
        things := pyimport("things"); L := things.make()
        create (x := L[1], y := L[2], read(open()))
        sleep(1); collect()
        write(things.report(L[1], L[2]))
    """
    assert output_of(body) == "([], {}, {})"


def test_a_process_that_waits_above_python_is_not_unwound():
    Path("careful.py").write_text(
        "def call(f):\n    try:\n        f()\n    finally:\n        print('unwound')\n"
    )
    body = 'create pyimport("careful").call(forever); sleep(1); collect(); write("kept")'
    assert output_of(body, "procedure forever(); read(open()); end") == "kept"


MODULE = """
global line, server
procedure hold(x, s); read(s); return x; end
procedure block(x, shape)
   case shape of {
      "stream": create hold(x, open())
      "cycle": { L := [x]; put(L, create hold(L, open())) }
      "race": create hold(x, open()) ! hold(x, open())
      "guard": { g := guard(0); create (P(g), hold(x)) }
      "yield": create (1 to 1000, x)
      }
   return sleep(0)
end
procedure flood(make, n); every 1 to n do block(make(), "stream"); return; end
procedure tidy(); sleep(1); return collect(); end
procedure serve(x); line := open(); server := create hold([x], line)[1]; return sleep(1); end
procedure finish(); write(line, "\\n"); return @server; end
"""


class Token:
    """Lives for as long as the process that holds it."""


@pytest.fixture
def module():
    Path("blocking.icn").write_text(MODULE)
    return conicon.load("blocking.icn")


@pytest.fixture
def tokens():
    return weakref.WeakSet()


def token_in(tokens):
    tokens.add(token := Token())
    return token


def test_collect_frees_the_blocked_processes_of_a_module(module, tokens):
    settings = gc.get_threshold(), gc.get_freeze_count(), [*gc.callbacks]
    next(module.serve(token_in(tokens)))
    for shape in "stream", "cycle", "race", "guard", "yield":
        next(module.block(token_in(tokens), shape))
    next(module.tidy())
    assert [*tokens] == [*module.finish()]
    assert (gc.get_threshold(), gc.get_freeze_count(), gc.callbacks) == settings


def test_blocked_processes_do_not_pile_up_from_call_to_call(module, tokens):
    next(module.serve("still here"))
    for _ in range(3000):
        next(module.block(token_in(tokens), "stream"))
        assert len(tokens) < 1000
    assert next(module.finish()) == "still here"


def test_blocked_processes_do_not_pile_up_within_a_call(module, tokens):
    counts = []
    next(module.flood(lambda: counts.append(len(tokens)) or token_in(tokens), 3000))
    assert max(counts) < 1000
