"""Which arms are known to begin with a sleep, and that starting one late changes nothing."""

import re

import pytest
from harness import compilation, in_main, run

from conicon.compiler.ir.printer import format_module

DECLARATIONS = """
global limit
record settings(limit)
procedure seconds(n); local ms; ms := n * 1000; sleep(ms); return "late"; end
procedure ticks(n); repeat suspend pause(n); end
procedure pause(n); return sleep(n); end
procedure noisy(n); write("!"); return sleep(n); end
procedure endless(n); return endless(n); end
"""
START = 's := open(); t := limit := 40; r := settings(40); T := table(40); text := "40"\n'
AS_IF_REAL = 'pyimport("conicon.runtime.kernel.scheduler").kernel.clock.allows_late_timers := 1\n'

KNOWN = [
    *("sleep(40)", "sleep(t)", "sleep(40.0)", "sleep(text)", "sleep(limit)", "sleep(2 * t - 40)"),
    *("sleep(r.limit)", 'sleep(T["a"])', "sleep(\\t | 1)", "{ sleep(t); 1 }", "pause(t)"),
    *("seconds(t / 1000.0)", "ticks(limit)"),
]


def is_known(race):
    text = format_module(compilation(in_main(START + race, DECLARATIONS)).module)
    return re.search(r"start_race\(\d, \d, (\S+)", text)[1] != "&null,"


def test_a_sleep_is_found_behind_computing_and_calls():
    assert [arm for arm in KNOWN if not is_known(f"read(s) ! {arm}")] == []
    assert is_known("pause(t) ! read(s)") and is_known("sleep(limit) ! read(s)")


@pytest.mark.parametrize(
    "race",
    [
        *("read(s) ! noisy(t)", "read(s) ! sleep(?t)", "read(s) ! sleep(limit := 5)"),
        *("read(s) ! endless(t)", "read(s) ! { t := 1; sleep(t) }"),
        'sleep(2 * limit) ! { limit := "none"; read(s) }',
    ],
)
def test_an_arm_whose_start_could_be_noticed_is_not_put_off(race):
    assert not is_known(race)


def test_each_sleep_counts_from_the_start_of_its_race():
    """The first arm keeps the processor for three virtual milliseconds."""
    timed = 'began := &time; {{ every 1 to 30000; read(s) }} ! {}; write(&time - began, " ")\n'
    body = AS_IF_REAL + START + "".join(timed.format(arm) for arm in KNOWN)
    assert run(in_main(body, DECLARATIONS)).out == "40 " * len(KNOWN)


def test_an_error_in_the_delay_is_the_arms_own():
    body = f"{AS_IF_REAL}{START}t := []\nwrite(1 ! sleep(t + 1))\nread(s) ! sleep(t + 1)"
    outcome = run(in_main(body, DECLARATIONS))
    assert outcome.out == "1"
    assert "error 102\nFile test.icn; Line 6" in outcome.err and "{.. ! ..}" in outcome.err


def test_a_parent_that_only_races_shares_the_processor_at_each_tick():
    """The other process takes one step in each turn. A virtual tick is a millisecond."""
    body = f"""{AS_IF_REAL}
        limit := 0; create repeat {{ limit +:= 1; sleep(0) }}
        while &time < 3 do 1 ! sleep(100)
        write(limit)"""
    assert 3 <= int(run(in_main(body, DECLARATIONS)).out) <= 4


def test_a_race_lets_a_new_process_run_first():
    body = f'{AS_IF_REAL}every 1 to 3 do {{ create write("a"); 1 ! sleep(100); write("b") }}'
    assert run(in_main(body)).out == "ababab"


def test_a_late_arm_sleeps_for_the_time_that_it_would_have_read():
    races = {
        "{ r.limit := 300; read(s) } ! sleep(r.limit)": 300,
        "{ t := 300; read(s) } ! sleep(t)": 300,
        "{ t := 10; read(s) } ! sleep(2 * t)": 20,
        "{ limit := 300; read(s) } ! pause(limit)": 300,
        "{ t := &null; read(s) } ! { sleep(\\t); sleep(300) }": 300,
        "sleep(t) ! { t := 300; read(s) }": 40,
    }
    timed = "".join(f'{START}began := &time; {each}; write(&time - began, " ")\n' for each in races)
    outcome = run(in_main(AS_IF_REAL + timed, DECLARATIONS))
    assert [*map(int, outcome.out.split())] == [*races.values()]
