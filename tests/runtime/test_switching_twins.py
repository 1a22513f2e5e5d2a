"""The kernel's methods in C schedule just as their Python versions do, and leak nothing."""

import os
import re
from pathlib import Path

import pytest
from concurrent_programs import PER_FILE, source_for
from harness import in_main, output_of, run

from conicon.runtime.kernel import clock
from conicon.runtime.streams import buffered, finders, matching, recording, replies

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


READERS_AND_WRITERS = r"""
    procedure main()
       every &random := 1 to 15 do {
          s := bound(open(), ?[0, 3, 40, 5000])
          if ?4 = 1 then historylimit(100000, s)
          crew := [priority(?3, create scribble(s))]
          every name := 1 to ?2 do put(crew, priority(?3, create peruse(s, name)))
          every deathwatch(!crew)
       }
    end
    procedure scribble(s)
       every 1 to 100 do {
          write(s, ?["n", "\n", "n12\n", "7", "n345\nn6\n", "\xff\n", repl("n8\n", ?300)])
          if ?5 = 1 then sleep(?12)
       }
       close(s)
    end
    procedure peruse(s, name)
       s ? while probe(2) do
          write(name, image(case ?3 of {
             1: step() within ?[0, 5, 10, 1000, 2.5, &null]
             2: ((step() within 6) || step()) within 9
             3: step() ! (sleep(?[3, 1000]) & "late")
          }) | "failed", &time, " ")
    end
    procedure step()
       suspend case ?6 of {
          1: read(&subject)
          2: ="n" & read(&subject)
          3: ="n" || advance(many(&digits)) || ="\n"
          4: advance(?9)
          5: advance(upto('\n7'))
          6: (!&subject \ ?200) & ?20 = 1
       }
    end"""


@pytest.mark.parametrize("flags", [["--virtual-time"], ["--seed", "5"]], ids=["virtual", "seeded"])
def test_timed_reads_of_text_take_the_same_course(flags):
    in_c, in_python = run_both_ways(READERS_AND_WRITERS, flags)
    assert in_c == in_python
    assert all(outcome in in_c for outcome in ["failed", "late", '"n12\\n"', '"345"'])


def test_the_twins_have_the_same_constants():
    runtime = Path(clock.__file__).parent.parent
    paths = *runtime.glob("kernel/*.h"), *runtime.glob("streams/*.c")
    in_c = "".join(path.read_text() for path in paths)
    for name, value in {
        "MILLISECOND": clock.MILLISECOND,
        "SMALLEST_WINDOW": buffered.SMALLEST_WINDOW,
        "FIRST_SEARCH": finders.FIRST_SEARCH,
        "FEWEST_TO_PRUNE": recording._FEWEST_TO_PRUNE,
        "SHORT": matching.SHORT,
        "MOST_WAITS": replies._MOST_WAITS,
    }.items():
        assert re.findall(rf"\b{name} = (\d+)", in_c) == [str(value)]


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
                write(values, [i + 1000])
                text ? ((="1" | 1) & advance(upto('\\n')) & ="\\n") within t + i
                write(values, [i + 1000])
                text ? (advance(2) & read(text)) ! sleep(t)
                read(text) ! sleep(20)
                kill(priority(3, create advance(2, open(, "a"))))
                advance(2, open(, "a")) within 1
                }}
            }}
        collect(); write(pyimport("sys").getallocatedblocks() - before)"""
    assert int(output_of(body)) < 1000


def test_a_reader_that_nothing_can_wake_is_collected():
    body = r"""
        every text := "" | "n" do every 1 to 20 do {
            create (s := open(), write(s, text), read(s))
            create (s := open(), write(s, text), s ? ="n1")
            create (s := open(), write(s, text), advance(4, s))
            create (s := open(), write(s, text), upto(';', s))
            }
        s := open(); kept := create write(read(s))
        sleep(1); collect(); collect()
        living := pyimport("conicon.runtime.kernel.scheduler").kernel.living
        write(*pyimport("builtins").list(living))
        write(s, " kept\n"); deathwatch(kept)"""
    assert run_both_ways(in_main(body), ["--virtual-time"]) == ("2 kept", "2 kept")
