"""What bytecode gets from Python's interpreter, native code must see to for itself."""

import signal
import subprocess
from pathlib import Path

import pytest
from harness import COMMAND, PATIENCE, conicon, in_main
from native_support import NATIVE_MARKS, run_both_ways, strict_compiler  # noqa: F401

pytestmark = NATIVE_MARKS

ENDLESS = """
procedure main(args)
   case args[1] of {
      "call": down(1)
      "generator": every walk()
      "value": indirect(indirect)
      "co-expression": @create down(1)
      }
end
procedure down(n); return 1 + down(n + 1); end
procedure walk(); suspend walk(); end
procedure indirect(p); return p ! [p]; end
"""

# Each round drops a ring of processes, which wait in calls, generators and `!`, and a large list.
RINGS = """
procedure main()
   sizes := []
   every round := 1 to 3 do {
      every 1 to 100 do ring()
      sleep(1)
      collect()
      every bytes := &storage
      put(sizes, bytes)
      }
   write((sizes[3] - sizes[1]) / 1000000)
end
procedure ring()
   here := [open(, "a"), list(20000)]
   put(here, create wait_in_call(here), create wait_in_generator(here), create waits(here))
   put(here, create every !here[1] do write(here), create every !here do advance(2, here[1]))
end
procedure wait_in_call(here); advance(2, here[1]); end
procedure wait_in_generator(here); every waits(here); end
procedure waits(here); suspend here | advance(2, here[1]); end
"""

# For each kind of endless work, the median of how late a more urgent process wakes, in ms.
LATENESS = """
procedure main()
   priority(0)
   every work := spin | recur | resume | rewrite | compare | divide | order do {
      worker := create work()
      priority(9, worker)
      late := []
      every 1 to 15 do { start := &time; sleep(2); put(late, &time - start - 2) }
      kill(worker)
      write(sort(late)[8], " ")
      }
end
procedure spin(); repeat 1; end
procedure recur(); fork(99); end
procedure fork(n); if n > 0 then { fork(n - 1); fork(n - 1) }; end
procedure resume(); every leaves(99); end
procedure leaves(n); if n = 0 then suspend 1 else suspend leaves(n - 1) | leaves(n - 1); end
procedure rewrite(); s := repl("ab", 500000); repeat reverse(map(s)); end
procedure compare(); s := repl("a", 4000000); t := s || "b"; repeat s << t; end
procedure divide(); n := ishift(1, 2000000); repeat n % 1001; end
procedure order(); items := []; every 1 to 999 do put(items, ?999); repeat sort(items); end
"""


def test_endless_recursion_is_error_301():
    Path("test.icn").write_text(ENDLESS)
    for way in "call", "generator", "value", "co-expression":
        outcome = conicon("run", "--native", "--dialect", "icon", "test.icn", way)
        assert (outcome.status, outcome.err.split("\n")[1]) == (1, "Run-time error 301")
        assert "more calls ..." in outcome.err


@pytest.mark.parametrize("work", ["repeat 1", "fork(99)"])
def test_output_is_flushed_and_ctrl_c_works_during_computation(work):
    fork = "procedure fork(n); if n > 0 then { fork(n - 1); fork(n - 1) }; end"
    Path("test.icn").write_text(in_main(f'write("begun"); {work}', fork))
    command = [*COMMAND, "run", "--native", "--dialect", "icon", "test.icn"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"begun\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == -signal.SIGINT
        finally:
            process.kill()


def test_a_timer_preempts_a_loop():
    body = (
        'create repeat 1; sleep(5); write("woke ", ((repeat 1) within 5) | "and gave up"); exit()'
    )
    native, bytecode = run_both_ways(in_main(body))
    assert native == bytecode
    assert (native.status, native.out) == (0, "woke and gave up")


def test_timers_are_prompt_under_each_kind_of_native_work():
    """The bound is loose, for a loaded machine. Work that burns no fuel is far beyond it."""
    Path("test.icn").write_text(LATENESS)
    outcome = conicon("run", "--native", "test.icn")
    assert (outcome.status, outcome.err) == (0, "")
    assert [int(median) < 50 for median in outcome.out.split()] == [True] * 7, outcome.out


def test_processes_that_wait_in_native_frames_are_reclaimed():
    """If they were kept, each round would add 16 MB."""
    Path("test.icn").write_text(RINGS)
    outcome = conicon("run", "--native", "test.icn")
    assert (outcome.status, outcome.err) == (0, "")
    assert int(outcome.out) < 4
