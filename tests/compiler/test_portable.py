"""The back end that goes through `ast`. CI also runs the other tests with CONICON_PORTABLE set."""

import random
import sys
from itertools import product
from pathlib import Path
from types import FunctionType

import pytest
from harness import COMMAND, compilation, conicon, execute, in_main, needs_icon, run
from random_programs import disagreements
from test_fast_paths import EXPRESSIONS, compare

from conicon.compiler.diagnostics import Position
from conicon.compiler.emit.backends import can_emit_directly, code_for
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import (
    Block,
    Constant,
    Jump,
    Local,
    Module,
    Next,
    Return,
    Routine,
    Switch,
    Yield,
)

pytestmark = pytest.mark.bytecode

SUM = in_main("n := 0; every n +:= (1 to 3) | (10 to 30 by 10); write(n)")
WITHOUT_BYTECODE = "import sys; sys.modules['bytecode'] = None\n"
MAIN = "from conicon.cli import main; main()"


@pytest.fixture
def portable(monkeypatch):
    monkeypatch.setenv("CONICON_PORTABLE", "1")


def random_edges(rng):
    size = rng.choice([1, 2, 5, 8, 12, 12, 20, 80])
    lowest = rng.choice([-4, 1])  # many loops, or many branches that join
    return [
        [(number + rng.randint(lowest, 5)) % size for _ in range(rng.randint(1, 4))]
        + [rng.randrange(size)] * (rng.random() < 0.1)
        for number in range(size)
    ]


def graph_of(edges):
    """Each block yields its number, takes a choice, and goes to one of its targets by that."""
    at, choices, choice = Position("graph", 1, 0, 1, ""), Local("choices"), Local("choice")
    *blocks, end = [Block() for _ in range(len(edges) + 1)]
    end.terminator = Return([], [], at)
    for number, block in enumerate(blocks):
        block.instructions = [Yield(None, [Constant(number)], at)]
        targets = [blocks[each] for each in edges[number]]
        if len(targets) == 1:
            block.terminator = Jump([], targets, at)
        else:
            block.instructions.append(Next(choice, [choices], at, fail=end))
            block.terminator = Switch([choice], targets, at)
    routine = Routine("graph", "graph", "procedure", at, True, [choices])
    routine.blocks = reverse_postorder(blocks[0])
    return routine


@pytest.mark.parametrize("is_portable", [True, False], ids=["portable", "usual"])
def test_any_flow_graph_is_followed(is_portable):
    rng = random.Random(0)
    # In these, two blocks are reached from the same branches, and one of them from further out.
    crossed = [[[1, a], [b, c, b, c], [0], [0]] for a, b, c in product((2, 3), repeat=3)]
    for edges in crossed + [random_edges(rng) for _ in range(120)]:
        code = code_for(graph_of(edges), Namespace(Module()), True, is_portable)
        choices = [rng.randrange(5) for _ in range(200)]
        visits, unused, expected = FunctionType(code, {})(iter(choices)), iter(choices), 0
        for _ in choices:
            assert next(visits) == expected, edges
            targets = edges[expected]
            expected = targets[min(next(unused), len(targets) - 1) if targets[1:] else 0]


@pytest.mark.parametrize("expression", EXPRESSIONS[1::20])
def test_fast_paths(expression, portable):
    compare(expression)
    compare(f"{{ errorclear(); &error := 1; [({expression}) | -1, &errornumber | 0] }}")


@needs_icon
def test_random_programs(portable):
    assert disagreements(range(4)) == []


def test_more_nesting_than_python_allows(portable):
    loops = "".join(f"every v{n} := 1 to {1 + (n % 10 == 0)} do " for n in range(40))
    tests = "".join(f"if *args < {n} then " for n in range(1, 300))
    body = f"n := 0; {loops} n +:= 1; {tests} write(n, {'-(' * 1000}*args + 1{')' * 1000})"
    outcome = run(in_main(body + f'; &error := 1; write({"1 + (" * 300}args{")" * 300} | "!")'))
    assert (outcome.out, outcome.err) == ("161!", "")


def test_names_that_python_keeps_for_itself(portable):
    body = "None := 1; __debug__ := 2; True := 3; write(None, __debug__, True, super)"
    outcome = run(in_main(body + '; write(variable("None"))', "global True, super"))
    assert (outcome.out, outcome.err) == ("1231", "")


@pytest.mark.parametrize("value", ["opened(args)", "\\opened(args)", "(opened | 1)(args)"])
def test_no_hidden_variable_keeps_a_value_alive(value, portable):
    """Dropping a file closes it."""
    declarations = """
    global f
    procedure opened(args); return *args = 0 & open("kept", "w"); end
    procedure descriptors(); n := 0; every !open("/dev/fd") do n +:= 1; return n; end
    """
    body = f"n := descriptors(); f := {value}; write(descriptors() - n, type(f)); f := &null"
    source = in_main(body + "; write(descriptors() - n, type(f))", declarations)
    assert run(source, dialect="icon").out == "1file\n0null\n"


def test_the_option_and_the_variable_choose_it(monkeypatch):
    monkeypatch.delenv("CONICON_PORTABLE", raising=False)
    Path("sum.icn").write_text(SUM)
    assert "%block" in conicon("compile", "--portable", "--emit", "bytecode", "sum.icn").out
    assert ("%block" in compilation(SUM).image[0][0][2][0].co_varnames) != can_emit_directly()
    monkeypatch.setenv("CONICON_PORTABLE", "1")
    assert "%block" in compilation(SUM).image[0][0][2][0].co_varnames


@pytest.mark.parametrize(
    ("words", "typed"),
    [
        (["run", "--portable", "-"], SUM),
        (["prompt", "--portable"], "6 * 11\n"),
        (["ez", "run", "--portable", "-"], "x = 6; write(x * 11)\n"),
    ],
    ids=["run", "prompt", "ez"],
)
def test_the_option_never_imports_bytecode(words, typed):
    outcome = execute([COMMAND[0], "-X", "importtime", *COMMAND[1:], *words], stdin=typed)
    assert "66" in outcome.out
    assert "emit.portable" in outcome.err
    assert " bytecode" not in outcome.err


@pytest.mark.parametrize(
    "pretence", [WITHOUT_BYTECODE, WITHOUT_BYTECODE + "sys.version_info = (3, 99, 0, 'final', 0)\n"]
)
def test_an_unknown_python_or_one_without_bytecode_runs_programs(pretence):
    outcome = execute(
        [sys.executable, "-c", pretence + MAIN, "run", "-"], stdin=f"{SUM}#{pretence!r}"
    )
    assert (outcome.status, outcome.out) == (0, "66")
