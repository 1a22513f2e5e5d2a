"""That compiling stays linear, by counting its work, and that its short cuts change no result."""

import ast
import dataclasses
import gc
import random
import runpy
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import compilation, in_main, output_of

from conicon.compiler.analysis.effects import Effects
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.fastpaths import folding, templates
from conicon.compiler.fastpaths.declare import FAST_PATHS
from conicon.compiler.fastpaths.steps import Label
from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import Constant, Module, Op
from conicon.compiler.optimize.inference.facts import Facts
from conicon.compiler.worklist import Worklist, postorder

SHAPES = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "program_shapes.py"))
each = SHAPES["each"]


@pytest.mark.parametrize(
    "shape",
    "calls_by_name calls_through_global dispatch many_records many_sites call_chain".split(),
)
def test_analysis_is_near_linear(shape, monkeypatch):
    calls = []

    def count(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or original(*given))

    count(Facts, "read")
    count(Facts, "add")
    count(Effects, "_own")
    work = []
    for size in (20, 80):
        calls.clear()
        assert compilation(SHAPES[shape](size)["main.icn"], "icon").module.routines
        work.append(len(calls))
    assert work[1] < 8 * work[0]  # it would be 16 times if it were quadratic


@pytest.mark.parametrize("seed", range(5))
def test_shared_stores_reach_exactly_their_sites(seed):
    chance, facts = random.Random(seed), Facts(Module())
    sites = [facts.site(number, kinds.LIST) for number in range(150)]
    expected = defaultdict(int)

    def some_sites():
        chosen, type_ = chance.sample(sites, chance.choice([1, 8, 9, 30, 100])), 0
        for site in chosen:
            type_ |= site
        return chosen, type_

    groups = [some_sites() for _ in range(8)]
    for stored in chance.sample(sites, 25):
        chosen, type_ = chance.choice(groups)
        facts.fetch(type_, kinds.LIST)
        facts.store(type_, kinds.LIST, stored)
        for site in chosen:
            expected[site] |= stored
    for batch in facts.stale.batches():
        batch[0].run(batch)
    assert [facts.fetch(site, kinds.LIST) for site in sites] == [expected[site] for site in sites]
    for chosen, type_ in [*groups, some_sites()]:
        held = 0
        for site in chosen:
            held |= expected[site]
        assert facts.fetch(type_, kinds.LIST) == held


def test_types_flow_through_large_sets_of_procedures_and_records():
    declarations = each(20, "record r#(v, w)\nprocedure p#(x, y); return x.v + # + (\\y | 0); end")
    body = f"""
        P := []; R := []
        {each(20, "put(P, p#); put(R, r#)")}
        put(P, image); L := []
        every put(L, (!R)(1 | 0.5 | "2"))
        every (!L).w := [3]
        total := 0
        every total +:= P[1 to 20](!L)
        every total +:= P[1 to 20](L[1], -1)
        write(total, " ", P[-1](L[-1].v), " ", L[30].w[1])
    """
    total = 20 * 20 * 3.5 + 60 * sum(range(20)) + sum(range(20))
    assert output_of(body, declarations, dialect="icon") == f'{total} "2" 3\n'


def test_long_lists_of_lists_share_their_slots():
    display = "[" + ", ".join(f"[{n}]" for n in range(100)) + "]"
    body = "t := 0\n" + f"every t +:= (!{display})[1]\n" * 4 + "write(t)"
    assert output_of(body, dialect="icon") == f"{4 * sum(range(100))}\n"
    definitions = compilation(in_main(body), "icon").image[0]
    code = next(details[0] for key, _, details in definitions if key == "main()")
    assert code.co_nlocals < 150


CONSTANTS = ["0", "1", "2", "3", "-1", "-2", "2147483648", "0.0", "1.5", '""', '"a"', '"ab"', '"3"']
USES = "x + #; # - x; x * #; x % #; x < #; # = x; x === #; x[#]; x[#:0]; x || #; [#]; left(x, #)"


def _code(template, op):
    sections = template.filled_in(op.operands, Label(), Label(), op.position)
    numbers = {}

    def described(part):
        if type(part) is Label:
            return numbers.setdefault(part, len(numbers))
        return repr(part.value) if type(part) is Constant else part

    steps = [(s.op, described(s.argument), described(s.handler)) for x in sections for s in x]
    return steps, described(template.always_gives)


def test_a_shared_template_is_the_one_that_each_operation_would_get_alone(monkeypatch):
    uses = [f"p({use})".replace("#", value) for use in USES.split("; ") for value in CONSTANTS]
    body = "\n".join(f"x := p(); {use}" for use in uses)
    source = in_main(body, "procedure p(); return ?[1, -1, 0, 2.5, read(), []]; end")
    ops = [
        instruction
        for instruction in compilation(source, "icon").module.routines["main()"].instructions()
        if isinstance(instruction, Op)
    ]
    shared = [templates.template_for(op, fast=True) for op in ops]
    assert len(ops) >= len(uses) > len({*map(id, shared)})
    for op, template in zip(ops, shared, strict=True):
        monkeypatch.setattr(templates, "_families", defaultdict(templates._Family))
        assert _code(template, op) == _code(templates.template_for(op, fast=True), op)


def test_a_copy_of_an_instruction_has_every_field():
    source = in_main("every write(g(1))", "procedure g(x); suspend x | 2; end")
    routines = compilation(source, "icon", optimize=False).module.routines.values()
    for instruction in [one for routine in routines for one in routine.instructions()]:
        fields = {field.name: object() for field in dataclasses.fields(instruction)}
        copy = type(instruction)(**fields).copy()
        assert type(copy) is type(instruction)
        assert {name: getattr(copy, name) for name in fields} == fields


def test_the_worklist_prefers_the_least_run_and_turns_round():
    worklist, order = Worklist(), []
    for rank in (2, 0, 1, 0):
        worklist.add(rank, rank)
    for (task,) in worklist.batches():
        order.append(task)
        if order.count(task) < 3:
            worklist.add(task, task)
    assert order == [0, 1, 2, 2, 1, 0, 0, 1, 2]


def test_postorder_needs_no_recursion():
    assert postorder([0], lambda n: [(n + 1) % 5000]) == [*reversed(range(5000))]


def test_compiling_leaves_the_collector_as_it_was():
    assert gc.isenabled()
    with pytest.raises(CompileError):
        compilation("procedure")
    assert gc.isenabled()
    gc.disable()
    try:
        assert compilation(in_main("1")).image
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_parsing_one_fast_path_gives_what_parsing_its_whole_file_does():
    for module in {sys.modules[path.source.__module__] for path in FAST_PATHS.values()}:
        statements = ast.parse(Path(module.__file__).read_text()).body
        imports = [node for node in statements if isinstance(node, ast.ImportFrom)]
        assert {*folding._imports(module.__name__)} == {a.name for n in imports for a in n.names}
        for whole in statements:
            if isinstance(whole, ast.FunctionDef):
                whole.decorator_list = []
                source = SimpleNamespace(__module__=module.__name__, __name__=whole.name)
                assert ast.dump(folding.definition_of.__wrapped__(source)) == ast.dump(whole)


def test_locals_keep_their_own_types_in_a_routine_with_many():
    body = each(150, 'v# := if # % 3 = 0 then "#" else #') + each(150, "if *args = 0 then v# +:= 1")
    body += "t := 0\n" + each(150, "t +:= v#") + "write(t)"
    assert output_of(body, dialect="icon") == f"{sum(range(1, 151))}\n"
