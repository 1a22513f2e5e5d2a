"""Hints for what a user of Python or C writes at first."""

from pathlib import Path

import pytest
from harness import compilation, conicon, in_main

from conicon.compiler.diagnostics import CompileError

HINTS = {
    "there is no `for`": [
        "for i in range(3):\n  write(i)",
        "for (i = 0; i < 3; i++) write(i)",
        "if x then for i := 1 to 3 do write(i)",
    ],
    'a comment begins with "#"': ["// a comment", "x := 1 // it's one", "/* a comment */"],
    "else if": ["if a then b\nelif c then d", "if a then { b } elif (c) then d"],
    'write "&"': ["if a and b then c", "if a && b then c", "if a && (b) then c"],
    'write "|"': ["if a or b then c"],
    'write "then"': ["if a > 1:\n  b"],
    'write "do"': ["while a > 1:\n  b"],
    "a block follows": ["if (a > 1) { b }\nc", "while (a) {\n  b\n  c\n}"],
    "+:= 1": ["a++;"],
    "write(x)": ['print "a"'],
    "pyimport": ["import os"],
}


def hint(source):
    with pytest.raises(CompileError) as caught:
        compilation(source).image  # noqa: B018
    return caught.value.hint


@pytest.mark.parametrize("words", HINTS)
def test_a_habit_gets_a_hint(words):
    for body in HINTS[words]:
        assert words in hint(in_main(body)), body


def test_outside_a_procedure():
    assert "comment" in hint("// a program\n" + in_main("1"))
    assert "procedure name" in hint("def main():\n  pass\n")


@pytest.mark.parametrize("body", ["for := 1 2", "print(1 2)", 'x := "//" 2', "x := / /y z"])
def test_the_same_words_as_names_get_none(body):
    assert hint(in_main(body)) == ""


@pytest.mark.parametrize("options", [(), ("-O0",), ("--portable",), ("--dialect", "icon")])
def test_a_call_of_an_undeclared_name_names_it(options):
    Path("a.icn").write_text(in_main('p := 1; print(p("a"))'))
    outcome = conicon("run", *options, "a.icn")
    assert outcome.status == 1
    assert outcome.err.endswith(
        'main(list_1 = [])\n&null("a") from line 2 in a.icn\n'
        "hint: no procedure is named print; did you mean write?\n"
    )


@pytest.mark.parametrize(
    ("body", "ending"),
    [
        ("print(hepler(1))", "hint: no procedure is named hepler; did you mean helper?"),
        ("stripansi(&input)", "hint: no procedure is named stripansi; `link filters` declares it"),
        ("x := name; zzz(x)", "hint: no procedure is named zzz"),
        ("(len([]) ! sleep(9999)) within 9999", "len; *x is the size of x"),
        ("local p; p(1)", "&null(1) from line 2 in a.icn"),
        ("p := &null; p(1)", "&null(1) from line 2 in a.icn"),
        ('variable("p") := stop; p("called")', "called"),
        ("&error := 1; print(1) | stop(&errornumber)", "106"),
    ],
)
def test_only_the_call_that_finds_no_procedure_is_named(body, ending):
    Path("a.icn").write_text(in_main(body, "procedure helper(n); end"))
    assert conicon("run", "a.icn").err.rstrip().endswith(ending)
