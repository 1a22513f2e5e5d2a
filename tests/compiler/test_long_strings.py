"""Cutting down a long string, and adding to it, give the right values without copying it."""

import tracemalloc

import pytest
from harness import compilation, run

from conicon.compiler.ir.graph import Op
from conicon.runtime.extensions import c_versions
from conicon.runtime.operators import sharing
from conicon.runtime.program import Program
from conicon.runtime.values import substrings
from conicon.runtime.values.substrings import Substring

# 40,000 characters, in which no short piece occurs twice.
DECLARATIONS = """
record box(text)
global g, total
procedure long(); s := ""; every s ||:= (10000 to 16666) || " "; return s[1:40001]; end
procedure note(x); total := (total * 31 + *x + ord(string(x)[-1] | "a")) % 1000003; return; end
"""

CUTS = {
    "a section": "while s := s[200:0] do note(s[1] || s[-1] || *s || s[3:9])",
    "both ends": "while s := s[150:-50] do note((s == s[1:0] & 1) || (s ~== 'ab' & 2))",
    "reversed positions": 'while s := s[0:"300"] | s[0:100] do s := s[0:200] & note(*s)',
    "tab": "while s ?:= (move(170), tab(upto(' ')), note(tab(many(' ')) || move(2)), tab(0))",
    "a scan": 'while s ? (tab(find("00 ")), ="00", note(&pos), not pos(0), s := tab(-1))',
    "searches": 'while s := s[find("99 ", s) + 1:0] do note(upto(\'7\', s, 9) || match("9", s))',
    "a global": 'g := s; while g := g[300:0] do note(*g || g[2] || variable("g")[-3:0])',
    "by name": 'g := s; while g := g[3000:0] do every note(type(variable(!"gg")))',
    "tab(0) of a copy": "while s := s[3000:0] do s ? note(type(tab(0)) || (&pos := 1, move(1)))",
    "examined": "every s[1 to 40000 by 999:0] ? note(tab(upto(' ')) || *tab(0))",
    "a copy": "while t := s[300:0] do { u := t; note(u[5]); s := t }",
    "other uses": """while s := s[700:0] do {
        L := [s]; r := box(s); T := table(); T[s] := 1
        every note(type(s) | L[1] | r.text | key(T) | reverse(s) | image(s) | (s || "x") | !s \\ 1)
        note(case s of { L[1]: "same"; default: "other" }); s[2] := "xy"; s ||:= "z"
        }""",
}


def program(statement):
    body = f"total := 0; s := long(); {statement}; write(total, ' ', *s)"
    return f"{DECLARATIONS}procedure main(); {body}; end\n"


def functions_in(source, dialect="icon"):
    routines = compilation(source, dialect).module.routines.values()
    return {op.function for each in routines for op in each.instructions() if type(op) is Op}


@pytest.mark.parametrize("statement", CUTS.values(), ids=CUTS)
def test_shared_parts_behave_as_copies(statement):
    source = program(statement)
    assert functions_in(source) & {sharing.section, sharing.between, sharing.rest}
    shared, copied = (run(source, dialect="icon", optimize=each) for each in (True, False))
    assert shared == copied
    assert shared.status == 0 and not shared.out.startswith("0 "), shared.err


@pytest.mark.parametrize(
    ("statement", "dialect"),
    [
        ("while *s > 20 do { note(s[1]); s := s[upto(' ', s) + 1:0] }", "icon"),
        ("g := s; while g := g[20:0]", "icon"),
        ("while s ?:= (move(20), tab(0))", "icon"),
        ("while s ? (advance(20), s := advance(0))", "conicon"),
        ("rest(s)", "icon"),
    ],
)
def test_no_step_copies_the_string(statement, dialect, monkeypatch):
    """As it is without the C extension."""
    monkeypatch.setattr(substrings, "SHARES_PARTS", False)
    monkeypatch.setattr(c_versions, "before", lambda function, entry=None: entry or function)
    copies, text = [], Substring.text
    monkeypatch.setattr(Substring, "text", lambda part: copies.append(len(part)) or text(part))
    source = f"""{DECLARATIONS}
        procedure rest(s); return rest(s[500:0]) | *s; end
        procedure cut(); total := 0; s := long(); {statement}
           s := long(); s := s[2:0]; return s
        end
        procedure main(args); (args[1] | cut)(); end
    """
    loaded = Program()
    loaded.load(compilation(f"invocable all\n{source}", dialect).image)
    assert len(loaded.namespace["cut"].entry()) == 39_999
    assert copies == [39_999]  # only the result, which leaves its procedure


@pytest.mark.skipif(not substrings.SHARES_PARTS, reason="needs the C extension")
@pytest.mark.parametrize(
    "step",
    [
        "r.text := r.text[2:0]",
        "r.text := r.text[2:*r.text + 1]",
        "r.text := r.text[1 - *r.text:0]",
        "r.text ?:= (move(1), tab(0))",
        "L[1] := rest(r.text); r.text := L[1]",
    ],
)
@pytest.mark.parametrize("first", ["a", "\xe9"])
def test_a_suffix_is_shared_wherever_it_goes(step, first):
    assert cut_down(step, whole := (first + "bcdefg") * 50_000) == whole[50:]


@pytest.mark.skipif(not substrings.SHARES_PARTS, reason="needs the C extension")
@pytest.mark.parametrize(
    "step",
    [
        "r.text := r.text[1:-1]",
        "r.text := r.text[*r.text:1]",
        "r.text ?:= tab(-1)",
        "r.text := left(r.text, *r.text - 1)",
        "r.text := trim(r.text, r.text[-1])",
    ],
)
def test_a_prefix_is_shared_wherever_it_goes(step):
    assert cut_down(step, whole := "abcdefg" * 50_000) == whole[:-50]


def cut_down(step, whole):
    """What is left after 50 steps, none of which may copy the string."""
    source = f"""{DECLARATIONS}
        procedure rest(s); return s[2:0]; end
        procedure cut(s); r := box(s); L := [s]; every 1 to 50 do {{ {step} }}; return r.text; end
        procedure main(args); args[1] ! args; end
    """
    loaded = Program()
    loaded.load(compilation(f"invocable all\n{source}", "icon").image)
    tracemalloc.start()
    left = loaded.namespace["cut"].entry(whole)
    most_used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most_used < len(whole) // 2
    return left


def test_a_traceback_shows_a_shared_part_as_a_string():
    source = program("f(s)") + "procedure f(s); every 1 to 2 do s := s[4:0]; s[[]]; end\n"
    report = run(source, dialect="icon").err
    assert 'f("10001 10002 1000...")' in report
    assert '{"10001 10002 1000..."[list_' in report


def test_adding_to_a_variable_keeps_the_order_of_evaluation():
    source = """
        record box(text)
        global g
        procedure change(); g := "changed"; return "c"; end
        procedure main()
           g := "g"; g := g || "a" || change(); write(g)
           g := "g"; g := g || change() || 1; write(g)
           g := "g"; g := g || "a" || &fail; write(g)
           s := "s"; every s := s || "a" || (1 | 2.5) || 'c' do write(s)
           s := "s"; every s := s || (1 | 2) || "b" do write(s)
           r := box("r"); q := box(7); r.text := q.text || r.text || r.text; write(r.text, q.text)
           L := ["a", "b"]; L[1] := L[2] || L[1]; write(L[1], L[2])
           s := "abc"; s[1] := s[2] || s[3] || s; write(s)
           s := s || "x" || []
        end
    """
    result = run(source, dialect="icon")
    assert result.out.split() == ("gac changedc1 g sa1c sa2.5c s1b s1b2b 7rr7 bab bcabcbc".split())
    assert '{"bcabcbcx" || list_' in result.err
