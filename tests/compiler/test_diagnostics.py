"""Compile errors, and source files as people save them."""

import codecs
import random
from itertools import product
from pathlib import Path

import pytest
from harness import ROOT, compilation, conicon, in_main, needs_icon, run, run_in_iconx

from conicon.compiler.diagnostics import CompileError


@pytest.mark.parametrize(
    ("source", "place", "message"),
    [
        (in_main("x := (1 +)"), (2, 9), 'unexpected ")": expected an expression'),
        (in_main("if x y"), (2, 5), 'expected "then" or an operator'),
        (in_main('x := "open'), (2, 5), "quote"),
        (in_main("x := 2r12"), (2, 5), "digit"),
        (in_main("x := 1 ` 2"), (2, 7), "`"),
        ("procedure main()\n  write(1)\n", (2, 10), "end of file"),
        (in_main("&nul"), (2, 0), "unknown keyword &nul"),
        (in_main("break"), (2, 0), "break is not inside a loop"),
        (in_main("every 1 do break next"), (2, 17), "next is not inside a loop"),
        (in_main("repeat create break"), (2, 14), "break cannot leave a create"),
        (in_main("repeat 1 ! next"), (2, 11), "next cannot leave an arm of `!`"),
        (in_main("1 ! return"), (2, 4), "return cannot leave an arm"),
        (in_main("create suspend 1"), (2, 7), "suspend cannot leave a create"),
        (in_main("create fail"), (2, 7), "fail cannot leave a create"),
        (in_main("local a, a"), (2, 9), "a is declared twice in this procedure"),
        (in_main("", "record r(a, a)"), (4, 12), "a is declared twice in this record"),
        (in_main("", "record main()"), (4, 7), "main is declared twice"),
        (in_main("case 1 of { default: 1; default: 2 }"), (2, 31), "more than one default"),
        (in_main("", "link nowhere"), (4, 5), 'cannot find "nowhere.icn"'),
        ("# dialect: snobol\n", (1, 11), "unknown dialect"),
        ("$ifdef A\n", (1, 0), "expected a matching $endif"),
        ("$endif\n", (1, 0), "expected an $ifdef"),
        ("$define A 1\n$define A 2\n", (2, 0), "already has another value"),
        ('$include "test.icn"\n', (1, 0), "includes itself"),
        ("$error no good\n", (1, 0), "no good"),
        (in_main("(" * 3000 + "1" + ")" * 3000), (2, 2500), "nested more than 2500 levels"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_error_names_cause_and_place(source, place, message):
    with pytest.raises(CompileError) as caught:
        compilation(source).image  # noqa: B018
    assert message in caught.value.message
    assert (caught.value.position.line, caught.value.position.column) == place


START = "procedure main()\n"
NEXT = "procedure f()\nend\n"
NO_END = 'the procedure that begins on line 1 has no "end"'


@pytest.mark.parametrize(
    ("source", "hint"),
    [
        (START, NO_END),
        (START + "write(1)\n", NO_END),
        (START + "write(1)\n" + NEXT, NO_END),
        (START + "x := [1]\nrecord r(a)\n" + NEXT, NO_END),
        (START + "if x then {\n  y\n}\nlink strings\n", NO_END),
        (START + "f(1)\nEnd\n" + NEXT, NO_END),
        (in_main("if x then {\n  f(y)"), 'the "{" on line 2 is still open'),
        (in_main("case x of {\n  1: { a\n  2: b\n  }"), 'the "{" on line 3 is still open'),
        (in_main("write(f(1)\nwrite(2)"), 'the "(" on line 2 is still open'),
        (in_main("x := [1,\n  2)"), 'the "[" on line 2 is still open'),
        ("record r(a,\n  b\n" + NEXT, 'the "(" on line 1 is still open'),
        (
            in_main("repeat {\n  if y then {\n    z\n}"),
            'the "{" on line 2 is still open; '
            'by the indentation, the block on line 3 lacks its "}"',
        ),
        (
            in_main("repeat {\n  if f(y,\n      z) then {\n    z\n  }"),
            'the "{" on line 2 is still open',
        ),
        (
            in_main("x := (1\n  + 2)"),
            "to go on with an expression, end the line with an operator or a comma",
        ),
        (in_main("f(1)\n}"), 'no bracket is open for this "}" to close'),
        (in_main("{\nif y then z;\nelse w\n}"), 'no ";" may come before "else"'),
        (in_main("{\nend := 1\n}"), '"end" is a reserved word, and cannot be a name'),
        (in_main("f(record)"), '"record" is a reserved word, and cannot be a name'),
        (in_main("local a, next"), '"next" is a reserved word, and cannot be a name'),
        (in_main("f(1)\nglobal g\nf(2)"), '"global" belongs outside any procedure'),
        (in_main("f(1)\n" + NEXT), '"procedure" belongs outside any procedure'),
        (
            in_main("f(1)\nlocal y"),
            '"local" and "static" come first in a procedure, and then one "initial"',
        ),
        (in_main("if x then\n  y\nend\nz"), 'the "end" on line 4 has ended the procedure'),
        # Each of these has brackets, and none of them is to blame.
        (in_main("write(1,\n  2 3)"), ""),
        (in_main("write(1,\n  2) 3"), ""),
        (in_main("if x then {\n  y z\n}"), ""),
        (in_main("if x then {\n  y :=\n}"), ""),
        (in_main("repeat {\n  if y\n  z\n}"), ""),
        (in_main("case x of {\n  1: a\n  2 b\n}"), ""),
        (in_main("{\n  f(1))\n}"), ""),
        ("record r(a,\n  b c)\n", ""),
        (NEXT + "procedur g()\nend\n", ""),
    ],
    ids=lambda value: value[-24:],
)
def test_hint_names_the_slip_or_is_silent(source, hint):
    with pytest.raises(CompileError) as caught:
        compilation(source).image  # noqa: B018
    assert caught.value.hint == hint
    assert caught.value.message.endswith('expected "end"') == (hint == NO_END)


@needs_icon
def test_escapes_are_those_of_icont():
    characters = [chr(code) for code in range(1, 256) if chr(code) not in "\r\x1a"]
    escapes = [lead + each for lead in ("", "^") for each in characters]
    escapes += map("".join, product("03789", repeat=3))
    escapes += map("".join, product("x", "0aFg", "9fG", "1"))
    escapes += ["x", "1234", "n_\n  b", "n_ \n\n _\n b", "n__\n b", "n_\\\n b"]
    lines = [f"show(\"\\{each}z\", '\\{each}z')" for each in escapes]
    show = 'procedure show(s, c); every writes(ord(!s | !c), " "); write(); end'
    source = in_main("\n".join(lines), show)
    expected = run_in_iconx(source).out.splitlines()
    actual = run(source, dialect="icon", optimize=False).out.splitlines()
    assert [*zip(escapes, actual, strict=True)] == [*zip(escapes, expected, strict=True)]


def test_error_shows_the_line_as_text_with_a_caret():
    Path("[b].icn").write_bytes(in_main('\twrite("é[red]\x1b[2J" 1)').encode())
    lines = conicon("run", "[b].icn").err.encode("latin-1").decode().splitlines()
    assert lines[0].startswith('[b].icn:2:21: error: unexpected "1": expected ')
    assert lines[1] == ' 2 |     write("é[red]\\x1b[2J" 1)'
    assert lines[2].index("^") == lines[1].index("1)")


SOURCE = '#!/usr/bin/env conicon\nprocedure main()\n  write("é", &line)  # note\nend\n'


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + SOURCE.encode(),
        SOURCE.encode("utf-16"),
        codecs.BOM_UTF16_BE + SOURCE.encode("utf-16-be"),
        SOURCE.replace("\n", "\r\n").encode(),
        SOURCE.replace("\n", "\r").encode(),
        SOURCE.replace("\n", "\r\n").encode("utf-16"),
        SOURCE.rstrip().encode(),
    ],
    ids=["mark", "utf-16", "big-endian", "crlf", "cr", "utf-16-crlf", "no-last-newline"],
)
def test_source_as_people_save_it(content):
    assert run(content.decode("latin-1")).out.encode("latin-1") == "é3".encode()


FRAGMENTS = [
    *"procedure end local static initial record global link invocable if then else case of".split(),
    *"create suspend break next not to by do &pos 1e 36r 9. .5e+ $( $> x f(".split(),
    *"()[]{},;:.\"'\\!?@|&=<-+*/^~#$_\0\t\r\n\xff",
    *(
        "\n$define x ",
        "\n$ifdef x\n",
        "\n$else\n",
        "\n$endif\n",
        "\n$include ",
        "\n$line 0 ",
        "_\n",
    ),
]


@pytest.mark.parametrize("seed", range(4))
def test_any_bytes_give_a_program_or_a_diagnostic(seed):
    rng = random.Random(seed)
    programs = [path.read_text() for path in sorted(ROOT.glob("tests/programs/*/*.icn"))]
    outcomes = set()
    for _ in range(120):
        text = rng.choice(programs) if rng.random() < 0.8 else rng.randbytes(40).decode("latin-1")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(FRAGMENTS) + text[at + rng.choice((0, 0, 1, 5)) :]
        try:
            compilation(text, rng.choice(["icon", "conicon", ""])).image  # noqa: B018
            outcomes.add("program")
        except CompileError as error:
            assert error.position is not None
            outcomes.add("diagnostic")
    assert outcomes == {"program", "diagnostic"}
