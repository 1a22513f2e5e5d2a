"""The kernel's methods in C schedule just as their Python versions do, and leak nothing."""

import os

import pytest
from concurrent_programs import PER_FILE, source_for
from harness import in_main, output_of, run

pytest.importorskip("conicon.runtime.kernel.c_switching")

pytestmark = pytest.mark.bytecode

AS_IF_REAL = 'pyimport("conicon.runtime.kernel.scheduler").kernel.clock.allows_late_timers := 1\n'


def run_both_ways(source, flags):
    settings = ({**os.environ, "CONICON_PURE_PYTHON": pure} for pure in ("", "1"))
    in_c, in_python = (run(source, flags=flags, env=env) for env in settings)
    assert (in_c.status, in_c.err) == (0, "")
    return in_c.out, in_python.out


@pytest.mark.parametrize(
    ("opening", "flags"),
    [("", ["--virtual-time"]), (AS_IF_REAL, ["--virtual-time"]), ("", ["--seed", "5"])],
    ids=["virtual", "late timers", "seeded"],
)
def test_concurrent_programs_take_the_same_course(opening, flags):
    heading, body = source_for(range(200, 200 + PER_FILE)).split("procedure main(", 1)
    source = heading + "procedure main(" + body.replace("\n", "\n" + opening, 1)
    in_c, in_python = run_both_ways(source, flags)
    assert in_c == in_python != ""


def test_the_twins_are_in_use():
    body = """open(); 1 ! 2
        every name := "streams.pipe.Pipe.put" | "kernel.race.Contest.start" do
            write(pyimport("builtins").repr(pyimport("pkgutil").resolve_name(
                "conicon.runtime." || name))[2+:6], " ")"""
    assert run_both_ways(in_main(body), ["--virtual-time"]) == ("method method ", "functi functi ")


def test_switching_leaves_nothing_behind():
    body = f"""{AS_IF_REAL}
        values := open(, "a"); text := open(); bound(values, 0); t := 1000
        every 1 to 3 do create repeat write(text, advance(2, values)[1][1], "\\n")
        every round := 1 to 3 do {{
            collect(); before := pyimport("sys").getallocatedblocks()
            every i := 1 to 3000 do {{
                write(values, [i + 1000])
                read(text) ! sleep(t + i)
                read(text) ! sleep(20)
                kill(priority(3, create advance(2, open(, "a"))))
                advance(2, open(, "a")) within 1
                }}
            }}
        collect(); write(pyimport("sys").getallocatedblocks() - before)"""
    assert int(output_of(body)) < 1000
