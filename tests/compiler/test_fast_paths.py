"""Every fast path gives what the general function does: result, failure or error.

The operands are constants, values of known type, and values of unknown type in turn.
"""

import random
import re
from itertools import product
from pathlib import Path

import pytest
from harness import compilation, run

from conicon.compiler.fastpaths.declare import FAST_PATHS, is_primitive
from conicon.compiler.ir.graph import Op
from conicon.runtime.errors import IconError
from conicon.runtime.program import Program
from conicon.runtime.scanning import scan
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.image import brief
from conicon.runtime.values.seed import random as generator

VALUES = """
    &null 0 1 2 -1 -4 3 70 1180591620717411303424 0.0 1.0 -2.5 1e308 1.180591620717411303424e21
    "" "a" "b" "2" "abc" "\\xe9B" 'ab' '1' [] [5,6,7] set([1]) filled() point(1,2)
""".split()
ARITHMETIC = "+ - * / % < <= = ~= >= > << == ~== === ~=== ||".split()
EXPRESSIONS = [
    *(f"x {operator} y" for operator in ARITHMETIC),
    *(f"(x {operator} y) & 1" for operator in ("<", "=", "==", "===")),
    *(
        f"{name}(x, y)"
        for name in "iand ior ixor member insert put push find upto many any match".split()
    ),
    *(
        f"{name}(x)"
        for name in "abs sqrt integer real numeric string ord char reverse type map".split()
    ),
    *(f"{name}(x)" for name in "get pull tab move pos - + * ? ! = left".split()),
    *(
        "x ^ 2",
        "x ^ 3",
        "2 ^ small(y)",
        "ishift(x, small(y))",
        "repl(x, small(y))",
        "right(x, small(y))",
    ),
    *(
        "x[y]",
        "x[y] & 1",
        "x[1:y]",
        "x[y:0]",
        "x[2:y]",
        "(x[y] := 9) & x",
        "(x[y] ||:= 9) & x",
        "x.y",
    ),
    *(
        "x to y",
        "1 to x by y",
        "(1 to 3) \\ x",
        'find("a", x, y)',
        'map(x, "ab", "ba")',
        "left(x, 4, y)",
    ),
    *("x ++ y", "x -- y", "map(x, y, y)", "x ? tab(many('ab'))", "x[y] :=: x[2]"),
    *("x ^ 0.5", "x[y:0] := 7", "(x[2:y] := 7) & x", "list(small(y), x)", "atan(x, y)", "tab(-2)"),
    *("(x[1] :=: x[y]) & x", "find(x, y) & 1", "&pos := x"),
    *("many(~'b', x, y)", "upto(~'ab', x, y)", "many(~'a', x)", "upto(&cset, x, y)"),
    *("x[y] | 9", "not x[y]"),
    *("variable(x)", "upto('ab', x) & 1", "x ? find(y)", "x ? =y", 'x ? ="ab"', "x ? pos(y)"),
    *("[runerr(x, y) | 1, &error := 0][1]", "{ &error := x; z := &error; &error := 0; z }"),
    *(
        "x <<= y",
        "x >> y",
        "x >>= y",
        "pop(x)",
        "(&subject := x) & &subject",
        "(?x := 9) & x",
        "x ||:= y",
    ),
    *(
        "(x := x[y:0]) & x",
        "(x ?:= tab(y) | tab(0)) & x",
        'x := x || "," || y',
        "key(x)",
        "bal(x, , , y)",
        "bal('b', , , x, y)",
        "bal(x, 'a', 'c', y) > 1",
        "cset(x)",
        "{ every !x := 7; x }",
    ),
    *("image(x)", "copy(x)", "x === 1", 'x ~=== "a"', "x[1]", "x[-1]"),
    *("x ** y", "~x", "trim(x, y)", "trim(x)", "x ^ small(y)", "map(x, &lcase, &ucase)", "put(x)"),
    *(
        "push(x, y, 4)",
        "(x[-1] :=: x[y]) & x",
        '(x["y"] +:= y) & x',
        "center(x, 5, y)",
        "log(x, y)",
    ),
]
# For the fast paths that need streams, processes or calls. Each prints all that it finds.
PROGRAMS = sorted(Path(__file__).with_name("fast_paths").glob("*.icn"))
DECLARATIONS = """
invocable all
record point(x, y)
procedure filled(); t := table(0); t[1] := "one"; return t; end
procedure small(n); return if numeric(n) & abs(n) > 99 then 1 else n; end
procedure main(args); args[1] ! args; end
"""


def without_serials(value):
    return "".join(piece.lstrip("0123456789") for piece in brief(value).split("_"))


def outcomes(source, names, optimize):
    program = Program()
    program.load(compilation(source, "icon", optimize).image)
    for name in names:
        scan.subject, scan.pos, generator.seed = "abca", 2, 7
        try:
            result = program.namespace[name].entry()
            yield "failure" if result is FAIL else (without_serials(result), scan.pos)
        except IconError as error:
            yield error.number, [without_serials(value) for value in error.offending]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_fast_path_agrees(expression):
    compare(expression)


@pytest.mark.parametrize("expression", EXPRESSIONS[::4])
def test_fast_path_agrees_when_errors_become_failure(expression):
    compare(f"{{ errorclear(); &error := 1; [({expression}) | -1, &errornumber | 0] }}")


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_fast_paths_agree_in_a_program(path):
    fast, general = (
        run(path.read_text(), dialect=path.stem, optimize=optimize, stdin="one\ntwo\r\n\nthree" * 9)
        for optimize in (True, False)
    )
    assert fast == general
    assert (fast.status, fast.out[-5:]) == (0, "done\n"), fast.err


def test_every_fast_path_is_compared():
    """If this fails, add to EXPRESSIONS or to a program. A primitive has no slow path."""
    sources = [(on_unknown_operands(expression), "icon") for expression in EXPRESSIONS]
    sources += [(path.read_text(), path.stem) for path in PROGRAMS]
    compared = {
        instruction.function
        for source, dialect in sources
        for routine in compilation(source, dialect).module.routines.values()
        for block in routine.blocks
        for instruction in block.instructions
        if isinstance(instruction, Op)
    }
    missing = [each for each in FAST_PATHS if each not in compared and not is_primitive(each)]
    assert not missing, ", ".join(f"{each.__module__}.{each.__name__}" for each in missing)


def on_unknown_operands(expression):
    return f"procedure unknown(x, y); return .({expression}); end\n{DECLARATIONS}"


def compare(expression):
    rng = random.Random(expression)
    pairs = [*product(VALUES, VALUES if re.search(r"\by\b", expression) else ["1"])]
    bodies = [f"return unknown({x}, {y})" for x, y in rng.sample(pairs, min(len(pairs), 90))]
    for x, y in rng.sample(pairs, 20):
        bodies.append(f"x := {x}; y := {y}; return .({expression})")
        constant = (
            expression.replace(" y", f" ({y})").replace("[y", f"[{y}").replace("(x,", f"({x},")
        )
        bodies.append(f"x := same({x}); y := {y}; return .({constant})")
    source = "".join(f"procedure p{n}(); {body}; end\n" for n, body in enumerate(bodies))
    source += "procedure same(x); return x; end\n" + on_unknown_operands(expression)
    names = [f"p{n}" for n in range(len(bodies))]
    fast, general = (
        dict(zip(bodies, outcomes(source, names, o), strict=True)) for o in (True, False)
    )
    assert fast == general
