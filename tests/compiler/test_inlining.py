"""Inlined and cloned procedures behave as called ones do, even in tracebacks and traces."""

import re
from pathlib import Path

import pytest
from harness import compilation, in_main, needs_icon, run, run_in_iconx

from conicon.compiler.ir.printer import format_module

LIBRARY = """
procedure sum(a, b)
   a := [a][1]
   return a +
      b
end
"""
DECLARATIONS = """
$include "library.icn"
record box(item)
procedure twice(x); return sum(x, x); end
procedure each(L, extra); suspend twice(!L) | extra.item; end
procedure unboxed(b); return deep(b.item, 2); end
procedure deep(x, n); return if n = 0 then sum(x, 1) else deep(x, n - 1); end
procedure word(); suspend tab(many(&letters)) | move(1); end
procedure first(p, x); return p(x) | "none"; end
procedure upwards(n); suspend n to 2; write("resumed"); end
"""
FAULTS = {
    "operator": 'every write(sum(1 | "2" | "x", 3))',
    "nested": "every write(twice(1 | []))",
    "generator": 'every 1 to 2 do every write(each([1, 2, "z"], box(0)))',
    "after a suspension": "every write(each([1], box(0) | 7))",
    "in a callee": "every write(unboxed(box(1 | &null)))",
    "in the caller": 'every x := each([1], box("y") | 0) do write(x + 1)',
    "co-expression": "c := create twice(1 | &lcase); while write(@c)",
    "built-in by !": 'every left ! ["a", 2 | []]',
    "procedure by !": 'every write(sum ! ([1, 2] | [3, 4, 5] | [6, "a"]))',
    "first result": "every write(first(upwards | twice, 1 | 3) | first(upwards, []))",
}


@pytest.fixture(autouse=True)
def library():
    Path("library.icn").write_text(LIBRARY)


def ir(body):
    return format_module(compilation(in_main(body, DECLARATIONS), "icon").module)


def in_main_routine(body):
    return ir(body).partition("\n\n")[0]


@pytest.mark.parametrize("body", FAULTS.values(), ids=FAULTS)
def test_a_traceback_is_the_same_as_without_optimisation(body):
    source = in_main(body, DECLARATIONS)
    expected = run(source, dialect="icon", flags=(), optimize=False)
    assert "Traceback:" in expected.err
    for portable in (False, True):
        assert run(source, dialect="icon", flags=(), portable=portable) == expected


@pytest.mark.parametrize("case", ["operator", "nested", "generator", "after a suspension"])
def test_calls_in_loops_are_inlined(case):
    text = in_main_routine(FAULTS[case])
    assert "show_call" in text
    assert " call " not in text


def test_an_endless_recursion_through_an_inlined_procedure_is_reported():
    declarations = "procedure f(n); return 1 + g(n); end\nprocedure g(n); return 2 + f(n); end"
    source = in_main("f(1)", declarations)
    assert "show_call" in format_module(compilation(source, "icon").module)
    report = run(source, dialect="icon", flags=()).err
    assert report.startswith("\nRun-time error 301")
    assert re.findall(r"^(\w+)\(", report, re.M)[:5] == ["main", "f", "g", "f", "g"]


def test_a_call_that_is_made_once_is_left_alone():
    assert "call twice" in in_main_routine("write(twice(read()))")


@pytest.mark.parametrize("reader", ["display()", "&dump := 1", "&trace := *args"])
def test_calls_stay_where_frames_can_be_seen(reader):
    assert "call twice" in in_main_routine(f"every write(twice(!args)); {reader}")


def test_a_dynamic_call_asks_for_the_first_result_only_if_it_is_bounded():
    bounded, resumed = (ir(f"p := ![upwards, word]; {w} write(p(1))") for w in ("", "every"))
    assert re.search(r"entry_of\(p: \S+, -2,", bounded)
    assert "function upwards()\\1(" in bounded
    assert re.search(r"entry_of\(p: \S+, 1,", resumed)


def test_a_dynamic_call_of_a_generator_may_have_no_first_result():
    body = 'p := upwards; write(p(3) | "none"); p := never; write(p() | "none")'
    source = in_main(body, f"{DECLARATIONS}procedure never(); suspend &fail; end")
    assert run(source, dialect="icon", flags=()).out == "resumed\nnone\nnone\n"


@needs_icon
def test_dynamic_calls_of_built_ins_give_their_first_results():
    body = """
        T := table(); T["k"] := 1
        every f := find | upto | bal | key | seq do
           every x := "b" | 'c' | T | 3 | &null do {
              &error := -1
              "abcb" ? write(image(f(x) | f(x, "cab", 2, 0, 9) | &errornumber | "none"))
              errorclear()
              }
        &error := 0
        every s := "T" | "s" | "f" do variable(s) := variable("x") := s
        write(T, s, f, x, variable("nothing") | "none")
        variable(s := "variable") := repl
        write(variable("ab", 2))
    """
    expected = run_in_iconx(in_main(body))
    assert expected.out.endswith("abab\n")
    assert run(in_main(body), dialect="icon", flags=()) == expected


@needs_icon
@pytest.mark.parametrize("count", [0, 3, 7, 12, -1])
def test_a_trace_may_end_or_begin_in_any_procedure(count):
    declarations = """
        global g
        procedure outer(n); suspend inner(n) | pick([n]) | &level; end
        procedure inner(n); g := n; suspend pick([n, 2]) | g; end
        procedure pick(L); return L[1]; end
        procedure switch(); return &trace; end
        procedure later(n); switch() := n; return pick([n]); end
    """
    body = f"every write(outer(1)) do later({count}); &trace := 0; write(&level)"
    source = in_main(body, declarations)
    assert run(source, dialect="icon", flags=()) == run_in_iconx(source)
