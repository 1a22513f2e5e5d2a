"""Programs that are deep, wide or long."""

import pytest
from harness import in_main, output_of, run

DEPTH = """
procedure calls(n); return if n = 0 then 0 else 1 + calls(n - 1); end
procedure chain(n); suspend if n = 0 then 1 to 2 else chain(n - 1); end
procedure through(p, n); return if n = 0 then 0 else 1 + p(p, n - 1); end
procedure strings(n); suspend if n = 0 then 1 to 2 else "strings"(n - 1); end
"""


@pytest.mark.parametrize("optimize", [True, False])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("calls(50000)", "50000"),
        ("chain(10000)", "12"),
        ("through(through, 50000)", "50000"),
        ("strings(10000)", "12"),
        ("@create calls(50000)", "50000"),
        ("!create chain(10000)", "12"),
        ("(chain(10000) & 1) \\ 1", "1"),
    ],
)
def test_deep_recursion(expression, expected, optimize):
    body = f"every write(({expression}) \\ {len(expected) if expected == '12' else 1})"
    assert output_of(body, DEPTH + "invocable all", optimize=optimize) == expected


@pytest.mark.parametrize(
    "runaway",
    ["return 1 + f()", "suspend f() | 1", 'suspend "f"() | 1', "return f ! []", "@create f()"],
)
def test_runaway_recursion_is_error_301(runaway):
    if runaway.startswith("@"):
        source = in_main("@create f()", "procedure f(); return 1 + f(); end")
    else:
        source = in_main("every f()", f"procedure f(); {runaway}; end")
    outcome = run(source, dialect="icon")
    assert outcome.status == 1
    assert outcome.err.startswith("\nRun-time error 301\n")
    assert len(outcome.err) < 5000


def test_three_thousand_alternatives():
    alternatives = " | ".join(map(str, range(3000)))
    assert output_of(f"n := 0; every n +:= {alternatives}; write(n)") == str(sum(range(3000)))


def test_five_hundred_arms():
    arms = " else ".join(f"if n = {n} then {-n}" for n in range(500))
    clauses = "; ".join(f"{n}: {n * 2}" for n in range(500))
    assert (
        output_of(f"every n := 7 | 499 do write({arms}, case n of {{ {clauses} }})")
        == "-714-499998"
    )


def test_twenty_thousand_digits():
    digits = "7" * 20000
    assert (
        output_of(f'write({digits} + 1, " ", *(integer("{digits}") * 10))')
        == f"{digits[1:]}8 20001"
    )


@pytest.mark.parametrize(
    ("opening", "closing", "expected"),
    [
        ("(1 + ", ")", "2001"),
        ("-", "", "1"),
        ("", " + 1", "2001"),
        ("*[", "]", "1"),
        ("abs(", ")", "1"),
    ],
)
def test_nesting_within_the_limit(opening, closing, expected):
    levels = 1000 if opening == "*[" else 2000
    assert output_of(f"write({opening * levels}1{closing * levels})") == expected


def test_many_locals_and_arguments():
    names = [f"v{n}" for n in range(400)]
    body = "".join(f"{name} := {n}\n" for n, name in enumerate(names))
    assert output_of(f"{body}write(*[{', '.join(names)}], v399)") == "400399"


@pytest.mark.parametrize("collector", ["realtime", "throughput"])
def test_a_list_too_large_for_any_memory_is_refused_at_once(collector):
    outcome = run(in_main("list(10 ^ 14)"), collector=collector)
    assert outcome.status == 1
    assert "Run-time error 307" in outcome.err


def test_long_chain_of_structures_is_freed():
    assert output_of("every 1 to 500000 do x := [x]; x := 1; write(x)") == "1"


@pytest.mark.parametrize("column", [100, 130, 250, 300])
def test_an_error_far_along_a_line_is_reported_on_that_line(column):
    source = in_main(f"write(*args)\n{' ' * column}write(*args)\n{' ' * column}write(1 / *args)")
    assert "File test.icn; Line 4\n" in run(source).err
