"""`!L` while L changes."""

import pytest
from harness import compilation, needs_icon, output_of, run, run_in_iconx
from random_walks import ANYWHERE, Walk, program_of

from conicon.compiler.ir.graph import Op
from conicon.runtime.operators import walks


def expected_of(some):
    return "".join(walk.expected for walk in some)


@needs_icon
def test_iconx_follows_the_rule_where_its_blocks_do_not_matter():
    some = [Walk(seed) for seed in range(80)]
    assert run_in_iconx(program_of(some)).out == expected_of(some)


@pytest.mark.parametrize(
    ("first", "options"),
    [
        (0, {}),
        (30, {"optimize": False}),
        (60, {"collector": "realtime", "flags": ("--virtual-time", "--gc-work", "all")}),
    ],
    ids=["optimised", "O0", "real-time"],
)
def test_any_mixture_of_changes_follows_the_rule(first, options):
    some = [Walk(seed, [ANYWHERE]) for seed in range(first, first + 30)]
    assert run(program_of(some), dialect="icon", **options).out == expected_of(some)


def test_change_that_leaves_a_long_list_as_it_was_hides_no_later_one():
    body = """
        L := list(3000, 0); count := sum := 0
        every x := !L do {
           if (count +:= 1) = 1 then { push(L, 0); pop(L); L[-1] := 7; put(L, 5) }
           sum +:= x
        }
        write(count, " ", sum)
    """
    assert output_of(body, dialect="icon") == "3001 12\n"


def test_another_process_may_push():
    body = """
        L := [1, 2, 3]
        create every 1 to 9 do { push(L, 0); sleep(1) }
        every write(!L) do sleep(2)
    """
    assert output_of(body, dialect="conicon") == "123"


@pytest.mark.parametrize(
    ("loop", "is_checked"),
    [
        ("every put(M, !pushed)", False),
        ("every push(pushed, !M)", False),
        ("every x := !pushed do push(pushed, x)", True),
    ],
)
def test_only_a_list_that_may_shift_is_checked_at_each_step(loop, is_checked):
    source = f"procedure main()\nM := [1]; pushed := push([], 1)\n{loop}\nend\n"
    routines = compilation(source, "icon").module.routines.values()
    called = {op.function for each in routines for op in each.instructions() if isinstance(op, Op)}
    assert (walks.on_course in called) == is_checked
