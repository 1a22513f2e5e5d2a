"""That each optimisation happens. Other tests show that none changes a result."""

import re

import pytest
from harness import compilation, in_main, output_of

from conicon.compiler.ir.printer import format_module

DECLARATIONS = """
global g
record box(text)
procedure both(); suspend 1 | 2; end
procedure halves(n); suspend n / 2 | n; end
procedure half(n); return n / 2; end
"""


def ir(body, dialect="icon", **options):
    return format_module(compilation(in_main(body, DECLARATIONS), dialect, **options).module)


@pytest.mark.parametrize("place", ["s", "g", "r.text", "T[*args]", "L[1]"])
def test_appending_is_done_in_place(place):
    start = 's := g := ""; r := box(""); T := table(""); L := [""]'
    text = ir(f'{start}; every 1 to 9 do {place} ||:= "x" & write(*{place}); write({place})')
    assert re.search(r"(\S+) = concatenate\(\1: ", text)
    assert "replace_substring" not in text


def test_a_string_read_from_an_appended_field_is_released():
    text = ir('r := box(""); every 1 to 9 do r.text ||:= "x" & write(*r.text)')
    assert re.search(r"size\((%\d+): string\)\n +\1 = release", text)


@pytest.mark.parametrize(
    ("body", "present", "absent"),
    [
        ("every i := 1 to 9 do write(half(i))", ": positive, 2)", "any"),
        ("L := []; put(L, box(1)); write(L[1].text + 1)", ": positive, 1)", " field("),
        ("write(halves(read()))", "call halves()\\1(", "next %"),
        ('every s := "a" | "b" do if write(bal(, , , s)) then g := 1', "first_bal(", "next %"),
        ("write(@create halves(read()))", "create_light", "create_coexpression"),
        ("c := create @&source; @c", "create_coexpression", "create_light"),
        ("every write(both())", "write(2)", "call both"),
        ("write(half(*args))", "divide(", "call half"),
        ("write(half(read()))", "call half", "malfunction"),
        ("g := 'ab'; write(upto(g, read()))", "next_upto('ab'", "@g: "),
        ('x := 1; variable("x") +:= 1; write(x)', "add(x: positive", "cell"),
        ("g := *args; read()(g); write(g + 1)", "add(@g: null|zero|positive", "@g: any"),
        ("f := ![left, right]; write(f(1, 2) || 1)", "concatenate(%", "any"),
        ('f := proc("upto", 0); write(f("a", read()))', "next_upto", "icon_proc"),
        ("write('ab' ++ \"c\" -- 'a')", "write('bc')", "union"),
        ("L := [1]; L[1] := *put(L, 2)", "store(", "pin("),
        ('s := repl("ab", 2); every !s :=: ?s', ": positive, s: string", "zero|positive|other"),
        ('f := ![half]; n := *args; write(f(n), ":=")', "invoke(", "cell"),
        ("f := ![half, name]; n := *args; write(f(n))", "make_cell(n", "call half"),
        ("&trace := *args; write(half(1))", "%0 = called()", "call half(&)"),
        ("every write(1 | 2)", "write(2)", "switch"),
        ("write(left(half(4), 3))", "left(", "entry_of"),
        (
            f"case read() of {{ {'; '.join(f'{n}: g := {n}' for n in range(20))} }}",
            "case_index",
            "identical",
        ),
    ],
)
def test_icon(body, present, absent):
    text = ir(body)
    assert present in text
    assert absent not in text.partition("\n\ngenerator both()(")[0]


@pytest.mark.parametrize(
    ("body", "present", "absent"),
    [
        (
            "read() ? until pos(0) do (tab(upto('ab')) & tab(many('ab'))) | break",
            "runs_from",
            "next_upto",
        ),
        ('read() ? while write(tab(upto(",")))', "next_upto", "scan_position"),
        ("read() ? while tab(upto('ab')) do write(tab(many('ab')))", "runs_from", "gaps_from"),
        ("read() ? while write(tab(upto('ab'))) & tab(many('ab'))", "gaps_from", "next_upto"),
        ("g := ~'ab'; read() ? while tab(upto(g)) do tab(many(g))", "runs_from", "complement"),
        ("read() ? while tab(upto('ab')) do tab(many('ab')) & move(1)", "next_upto", "runs_from"),
    ],
)
def test_loops_over_words_where_there_is_no_c(body, present, absent, monkeypatch):
    monkeypatch.setattr("conicon.compiler.optimize.CALLS_REACH_C", False)
    test_icon(body, present, absent)


@pytest.mark.parametrize(
    ("body", "present", "absent"),
    [
        ("while skipto(&letters) do write(advance(many(&letters)))", "skip(", "anchor_at"),
        ("while skipto('ab') do write(advance(many('ab')))", "skip(", "stream_to_skip"),
        ('write(advance(many(&letters)) & ="=")', "return_focus", "mark"),
        ('s := open(, "a"); write(advance(2, s)[1])', "advance_one", "subscript"),
        ("while x := advance(2) do { y := x; write(x[1], y[-1]) }", "advance_one", "subscript"),
        ("while x := advance(2) do write(x[1], *x)", "subscript", "advance_one"),
        ("x := advance(2); write(x[1])", "subscript", "advance_one"),
    ],
)
def test_conicon(body, present, absent):
    text = ir(body, "conicon")
    assert present in text
    assert absent not in text


def test_no_pass_runs_without_optimisation():
    text = ir("write(both() + 1)", optimize=False)
    assert "\\1" not in text
    assert "positive" not in text


@pytest.mark.parametrize("optimize", [True, False])
def test_a_timed_read_of_what_has_arrived_is_still_a_race(optimize):
    """On the real clock, for in virtual time the arms always run."""
    body = r"""
        s := stream("abcdef\ngh\n"); t := 60000
        create write("first ")
        write(advance(2, s) ! sleep(t), " ")
        began := &time
        every write(image(advance(3, s) ! sleep(20)), probe(2, s), " ")
        write(&time - began >= 20 & "waited ")
        (line := read(s)) ! sleep(t)
        write(line, " ", image(probe(9, s) ! sleep(1)), " ", image(create 1), " ")
        ((advance(2, s) ! sleep(t)) & sleep(t)) ! sleep(5)
        write(probe(2, s), " ")
        p := create 7; q := open()
        create (write("<"), create write(">"), sleep(1), write(q, "z"))
        write(@p ! sleep(t), " ")
        write(advance(2, q) ! sleep(t), " ")
        line := advance(2, s) ! write("never") ! stop()
        write(line, image(create 1))
        line := advance(2, q) ! "none" ! stop()
        write(line)
    """
    expected = 'first a "bc"d &nullb waited bcdef &null process_11 g <7 >z gprocess_26none'
    assert output_of(body, dialect="conicon", flags=(), optimize=optimize) == expected
