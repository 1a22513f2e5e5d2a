"""Compile errors, and source files as people save them."""

import codecs
import random
from pathlib import Path

import pytest
from harness import ROOT, compilation, conicon, in_main, run

from conicon.diagnostics import CompileError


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
