"""The handlers for &error, their table, and the liveness of selectors."""

import dis
import random
from types import SimpleNamespace

import pytest
from harness import compilation, in_main, run

from conicon.compiler.emit.backends import can_emit_directly
from conicon.compiler.ir.flow import Liveness, live_at_entries


@pytest.mark.parametrize("portable", [False, True])
def test_an_error_that_passes_a_shared_handler_keeps_its_line(portable):
    source = "procedure main()\n&error := 1\nevery write((1 | []) +\n\n-([] | 2 | [])\n)\nend\n"
    outcome = run(source, dialect="icon", portable=portable)
    assert (outcome.status, outcome.out) == (1, "-1\n")
    assert "Run-time error 102\nFile test.icn; Line 5\n" in outcome.err


def test_a_trace_is_shown_while_errors_become_failure():
    source = in_main("&error := -1; &trace := -1; f([]); f(1)", "procedure f(x); return -x; end")
    outcome = run(source, dialect="icon")
    events = [line.split("| ")[-1].split("  ")[-1] for line in outcome.err.splitlines()]
    assert events == ["f(list_2 = [])", "f failed", "f(1)", "f returned -1", "main failed"]


@pytest.mark.skipif(not can_emit_directly(), reason="Python's own compiler makes the table")
def test_python_reads_the_exception_table_as_it_was_meant():
    from conicon.compiler.emit.direct.encoding import UNIT, exception_table

    rng = random.Random(1)
    numbers = [0, 63, 64, 4095, 4096, *[rng.randrange(1 << bits) for bits in range(1, 28)]]
    ranges = [tuple(rng.choices(numbers, k=3)) for _ in range(200)]
    entries = dis._parse_exception_table(SimpleNamespace(co_exceptiontable=exception_table(ranges)))
    assert [tuple(entry) for entry in entries] == [
        (UNIT * start, UNIT * (start + length), UNIT * handler, 0, False)
        for start, length, handler in ranges
    ]


def test_liveness_of_temporaries_alone_agrees_with_that_of_all_locals():
    body = """
        &error := 1
        every write((f(1 to 3) | "a") || (if f(2) then !"xy" else 4 | 5), "ab" ? tab(1 to 3))
        while x := f(x | 2) do every (1 | 2) < f(3) & break
    """
    module = compilation(
        in_main(body, "procedure f(n); suspend n | -n; end"), optimize=False
    ).module
    for routine in module.routines.values():
        whole = Liveness(routine)
        bits = {local: bit for local, bit in whole.bits.items() if not local.name}
        expected = {block: live & sum(bits.values()) for block, live in whole.live_in.items()}
        assert any(expected.values())
        assert live_at_entries(routine, bits) == expected
