"""Races take each item exactly once, under any schedule."""

import pytest
from concurrent_programs import PER_FILE, faults, faults_in, source_for
from harness import compilation, in_main, output_of, run

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Op
from conicon.compiler.ir.scheduling import is_claim
from conicon.compiler.ir.verifier import MalformedGraph, verify


@pytest.mark.parametrize("first", [0, 60, 140])
def test_seeded_schedules_lose_nothing_and_agree_with_O0(first):
    assert [*faults(range(first, first + PER_FILE), range(first, first + 12))] == []


def test_a_killed_reader_that_unwinds_late_lets_no_second_reader_in():
    body = """
        s := open(, "a"); victim := create advance(3, s); sleep(0)
        kill(victim); write(s, 1); advance(2, s)
        create { write(s, 2); write(s, 3); advance(2, s) \\ 1 }
        write(advance(2, s)[1])
    """
    assert output_of(body) == "2"


def test_arms_that_start_late_behave_as_if_they_had_started_at_once():
    """A traced run starts every arm with its race."""
    source = source_for(range(30, 30 + PER_FILE))
    traced = run(source, flags=("--virtual-time", "--trace=processes", "--trace-only", "same"))
    assert run(source).out == traced.out != ""


@pytest.mark.parametrize("traced", [(), ("--trace=processes", "--trace-only", "same")], ids=bool)
def test_of_arms_that_wake_at_the_same_time_the_first_to_sleep_wins(traced):
    body = """
        write((sleep(100) & 1) ! nap(2), nap(1) ! (sleep(100) & 2))
        write(((read(open()) ! (sleep(100) & 1)) within 100) | 2)
    """
    source = in_main(body, "procedure nap(x); sleep(100); return x; end")
    assert run(source, flags=("--virtual-time", *traced)).out == "111"


@pytest.mark.parametrize("flags", [("--virtual-time",), ()], ids=["virtual", "real"])
def test_unseeded_schedules_lose_nothing(flags):
    seeds = range(20, 20 + PER_FILE)
    assert [*faults_in(run(source_for(seeds), "10000", flags=flags).out, seeds)] == []


def test_the_check_notices_a_lost_and_a_doubled_item():
    items = run(source_for([1])).out.split()
    assert [*faults_in(" ".join(items[:-1] + items[1:2]), [1])] == [
        f"program 1 lost {items[-1:]} and doubled {items[1:2]}"
    ]


def test_the_verifier_refuses_a_preemption_point_between_a_claim_and_its_read():
    module = compilation(in_main("(write(1) & read()) ! sleep(1)"), optimize=False).module
    block = next(
        block
        for routine in module.routines.values()
        for block in routine.blocks
        if any(map(is_claim, block.instructions))
    )
    claim = next(filter(is_claim, block.instructions))
    point = Op(None, [], claim.position, function=primitives.preemption_point)
    block.instructions.insert(block.instructions.index(claim) + 1, point)
    with pytest.raises(MalformedGraph, match="no claim comes before the operation on line 2"):
        verify(module)


@pytest.mark.parametrize("flags", [("--virtual-time",), ("--seed", "1")], ids=["virtual", "seeded"])
@pytest.mark.parametrize(
    "arm",
    [
        "(read(s) & repeat 0)",
        "(repeat advance(1, s))",
        "(every !s do advance(1, s) & repeat 0)",
        "(priority(9) & (create { priority(5); repeat 0 }) & read(s) & repeat 0)",
    ],
)
def test_an_arm_with_a_claim_delays_a_timeout_by_five_ticks_at_most(arm, flags):
    body = f's := stream("a\\nb\\n"); {arm} ! sleep(1); write(&time)'
    # The timer's arm runs twice, and each time it may first wait for a slice of 3 ms to end.
    assert 1 <= int(output_of(body, flags=flags)) <= 1 + 5 + 2 * 3
