"""A scan of a string, for which no stream is made, does what a scan of its stream does."""

import random

import pytest
from harness import compilation, run

from conicon.compiler.ir.graph import Op
from conicon.runtime.streams import backtracking

SUBJECTS = ['""', '"a"', '"ab (a,b) ba"', '"  aab,b(,"']
SOUGHT = ["'ab'", "' ,'", '"a"', '"b"', '""', "word", "&cset"]
POSITIONS = ["0", "1", "2", "3", "-1", "-4", "12", "99", '"2"', "two", "(1 to 3)", "&null"]


def expression(rng, depth):
    search = f"{rng.choice(['any', 'many', 'upto', 'match', 'find'])}({rng.choice(SOUGHT)})"
    move = rng.choice(["advance", "probe"])
    if depth == 0:
        simple = f"{move}({rng.choice(POSITIONS)})", f"={rng.choice(SOUGHT)}"
        return rng.choice([search, f"{move}({search})", "advance(bal(', '))", *simple])
    a, b = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    forms = [f"{a} | {b}", f"{a} & {b}", f"{a} || {b}", f"not {a}", f"{{ {a}; {b} }}"]
    return f"({rng.choice([*forms, f'every show({a}) do {b}', f'advance({search} + 1)'])})"


def program(seed, subject):
    rng = random.Random(seed)
    scans = [
        f"every show({subject} ? ({expression(rng, rng.randrange(3))}, show(probe(0)))) \\ 9"
        for _ in range(25)
    ]
    return f"""
        procedure main()
           &error := -1; word := "ab"; two := 2
           every s := {" | ".join(SUBJECTS)} do {{ {"; ".join(scans)} }}
        end
        procedure show(x); write(image(x), &errornumber | "", " "); errorclear(); return x; end
    """


def makes_streams(source):
    routines = compilation(source, "conicon").module.routines.values()
    ops = [op for each in routines for op in each.instructions() if type(op) is Op]
    return any(op.function is backtracking.stream_subject for op in ops)


@pytest.mark.parametrize("seed", range(4))
def test_a_string_is_scanned_as_its_stream_is(seed):
    assert not makes_streams(program(seed, "s"))
    string, stream = (run(program(seed, each), dialect="conicon") for each in ("s", "stream(s)"))
    assert string == stream
    assert string.status == 0 and len(string.out) > 500


@pytest.mark.parametrize(
    "use",
    [
        "probe(2, &subject)",
        "peek()",
        "indirectly()",
        "(peek | 1)()",
        'probe(2, variable("&subject"))',
        "probe(2, &null)",
        "(probe(2) ! sleep(9))",
        'probe(match(regex("^b")))',
    ],
)
def test_whatever_can_see_the_subject_finds_its_focus(use):
    source = f"""
        procedure main(); "abc" ? {{ advance(2); write({use}, advance(0)) }}; end
        procedure peek(); return probe(2); end
        procedure indirectly(); return peek(); end
    """
    assert run(source, dialect="conicon").out == "bbc"
