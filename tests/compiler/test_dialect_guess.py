"""The dialect of a program that does not declare one, and the note about it."""

from pathlib import Path

import pytest
from harness import compilation, conicon, in_main, needs_library

import conicon as package
from conicon.artifacts import pyc
from conicon.compiler.options import Options
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.source import Files

LINE = in_main("write(1)")
HELPERS = """
procedure show(x); write(x); end
procedure line(); write("\\n"); end
procedure ended(s); return s || "\\n"; end
procedure add(L, x); put(L, x); end
"""


def note(body, declarations=HELPERS):
    return compilation(in_main(body, declarations)).note.text


@pytest.mark.parametrize(
    ("line", "dialect"),
    [
        ("#!/usr/bin/env icon", "icon"),
        ("#! /usr/local/bin/icon -t", "icon"),
        ("#!/usr/bin/env conicon-icon", "icon"),
        ("#!/usr/bin/env -S conicon run", "conicon"),
        ("#!/opt/icon/bin/conicon", "conicon"),
        ("#!/usr/bin/env icon\n# dialect: conicon", "conicon"),
        ("#!/usr/bin/env icon\nprocedure nap(); sleep(1); end", "conicon"),
        ("\n#!/usr/bin/env icon", "conicon"),
    ],
)
def test_a_script_line_that_names_icon(line, dialect):
    result = compilation(f"{line}\n{LINE}")
    assert result.units[0].dialect == dialect
    assert dialect == "conicon" or result.note.text == ""


def test_a_pyc_from_before_that_rule_stays_conicon():
    sources = {"p.icn": f"#!/usr/bin/env icon\n{LINE}".encode()}
    options = Options()
    del options.heeds_script_line
    image = compilation(LINE).image
    Path("p.pyc").write_bytes(pyc.build(image, "p.icn", sources, options))
    assert conicon("run", "--virtual-time", "p.pyc").out == "1"  # the flag compiles it again


def test_other_named_files_follow_a_first_file_of_icon():
    files = Files({"a.icn": f"# dialect: icon\n{LINE}".encode(), "b.icn": HELPERS.encode()})
    result = Compilation("a.icn", files, Options(linked=("b.icn",)))
    assert [unit.dialect for unit in result.units] == ["icon", "icon"]


def test_the_environment_gives_the_default(monkeypatch):
    Path("p.icn").write_text(LINE + "procedure kind(); return type(&input); end\n")
    noted = conicon("run", "p.icn")
    assert noted.err == (
        "conicon: running as Conicon, where write adds no newline (p.icn, line 2); "
        "for Icon, use --dialect icon\n"
    )
    assert conicon("run", "p.icn") == noted  # from the cache
    assert conicon("compile", "p.icn").err == noted.err
    for value, out in (("conicon", "1"), ("Icon", "1\n")):
        monkeypatch.setenv("CONICON_DIALECT", value)
        outcome = conicon("run", "p.icn")
        assert (outcome.out, outcome.err) == (out, "")
    assert next(package.load("p.icn").kind()) == "file"
    assert conicon("run", "--dialect", "conicon", "p.icn").out == "1"
    assert conicon("run", "p.pyc").out == "1"
    monkeypatch.setenv("CONICON_DIALECT", "snobol")
    refused = conicon("run", "p.icn")
    assert refused.status == 2
    assert "CONICON_DIALECT is conicon or icon, not 'snobol'" in refused.err


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("every write(1 to 3)", "no newline"),
        ('write("Title\\n"); every write(!args)', "no newline"),
        ('write("\\nfirst"); write("\\nsecond")', "no newline"),
        ('s := "a\\nb"; write(s)', "no newline"),
        ('s := "a\\n"; write(*s, image(s))', "no newline"),
        ("every write(char(65 to 70))", "no newline"),
        ('line(); show("last")', "no newline"),
        ('write("a"); write(); write("b\\n")', "no newline"),
        ("p := write; p(1)", "no newline"),
        ('write(ended ! ["a"], "\\n")', "a race"),
        ('write(right ! args, "\\n")', "a race"),
        ('write(1, "\\n"); @&main', "create starts"),
        ('if type(args[1]) == "co-expression" then line()', "create starts"),
        ('"abc" ? write(&subject[2], "\\n")', "a stream and not a string"),
        ('x := write("a\\n") || "b"', "gives a count"),
        ('case type(&input) of { "file": line() }', "type of a file"),
        ('every (write | writes)("a\\n")', "no function writes"),
    ],
)
def test_a_note_names_what_would_differ(body, cause):
    assert cause in note(body)


@pytest.mark.parametrize(
    "body",
    [
        "x := 1",
        'every write(1 to 3, " "); write("\\n")',
        'every i := 1 to 3 do { write("\\n"); write(i) }',
        'write("a" || "b\\r\\n")',
        'write("a\\n\\e[0m")',
        'nl := "\\n"; write(1, nl)',
        "write(1, char(10))",
        "lf := 10; write(1, char(lf))",
        "write(1, char(5 + 5))",
        "write(1, &ascii[11])",
        "write(1, '\\n')",
        'write(map("a|", "|", "\\n"))',
        "show(1); line()",
        "show(ended(1))",
        'every show("a" | "\\n")',
        'L := []; add(L, "a\\n"); every write(!L)',
        'T := table(); T[1] := "a\\n"; write(T[1])',
        'p := show; p("a\\n")',
        'write(&errout, "bad: "); stop("input")',
        'n := write("abc\\n"); write(n + 1, "\\n")',
        'p := create show(1 to 3); @p; write("\\n")',
        'every write(ended(1) ! ended(2), "\\n")',
        "every write(1 ! 2)",
        's := open(); write(s, "a")',
        "write(1); sleep(1)",
    ],
)
def test_no_note_for_conicon_that_ends_its_own_lines(body):
    assert note(body) == ""


@needs_library
def test_lines_may_be_ended_by_a_library():
    assert note('write("a"); printf("%d\\n", 1)', "link printf") == ""
    assert note('write(sprintf("%d\\n", 1))', "link printf") == ""
    assert "no newline" in note("write(ximage([1]))", "link ximage")
    assert note('p := create 1 to 3; printf("%d\\n", @p)', "link printf") == ""
    assert "create starts" in note('p := create printf("a\\n"); @p', "link printf")


def test_a_compile_error_that_the_dialect_may_cause_comes_with_the_note():
    Path("p.icn").write_text(in_main("every 1 to 2 do right ! [1, 2 | break]"))
    assert conicon("run", "--dialect", "icon", "p.icn").status == 0
    outcome = conicon("run", "p.icn")
    assert "error: break cannot leave" in outcome.err
    assert "e1 ! e2 is a race" in outcome.err
