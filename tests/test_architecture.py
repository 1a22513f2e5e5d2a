"""Rules about the code itself."""

import ast

import pytest
from harness import ROOT, compilation, in_main

from conicon.compiler.ir.graph import Block, Constant, Jump, Yield
from conicon.compiler.ir.verifier import MalformedGraph, verify


def imports_under(directory):
    for path in (ROOT / directory).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{name.name}") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, name.name) for name in node.names)


@pytest.mark.parametrize(
    ("directory", "allowed"),
    [
        ("runtime", ("conicon.runtime",)),
        ("stdlib", ("conicon.runtime", "conicon.stdlib", "conicon.__version__")),
    ],
)
def test_imports_point_one_way(directory, allowed):
    ours = [(path, name) for path, name in imports_under(directory) if name.startswith("conicon")]
    assert ours
    assert [(path, name) for path, name in ours if not name.startswith(allowed)] == []


def test_only_the_command_imports_ez():
    importers = {path for path, name in imports_under("conicon") if name.startswith("conicon.ez")}
    assert {path.relative_to(ROOT).parts[1] for path in importers} <= {"cli", "ez"}


@pytest.mark.parametrize("fault", ["edge", "yield"])
def test_verifier_refuses_a_malformed_graph(fault):
    module = compilation(in_main("write(1)")).module
    block = next(iter(module.routines.values())).blocks[0]
    if fault == "edge":
        block.terminator = Jump([], [Block()], block.terminator.position)
    else:
        block.instructions.append(Yield(None, [Constant(1)], block.terminator.position))
    with pytest.raises(MalformedGraph):
        verify(module)
