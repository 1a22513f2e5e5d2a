"""The modules of the compiler and of EZ depend on each other in one direction only."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import conicon


def sources_under(*packages):
    root = Path(conicon.__file__).parent
    sources = {}
    for package in packages:
        for path in (root / package).rglob("*.py"):
            parts = path.relative_to(root.parent).with_suffix("").parts
            sources[".".join(parts).removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    return sources


def imported_modules(source, modules):
    """Every import counts, inside a function or under `if TYPE_CHECKING` too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape this test"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in modules else node.module


def import_circle(sources):
    graph = {name: {*imported_modules(source, sources)} for name, source in sources.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_the_compiler_and_ez_have_no_import_circle():
    sources = sources_under("compiler", "ez", "artifacts")
    assert {"conicon.compiler.lower.context", "conicon.ez.kernel.scheduler"} <= sources.keys()
    assert import_circle(sources) == []


@pytest.mark.parametrize(
    "hidden", ["def f():\n    import p.a", "if TYPE_CHECKING:\n    from p import a"]
)
def test_a_hidden_circle_is_found(hidden):
    assert {*import_circle({"p.a": "from p.b import name", "p.b": hidden})} == {"p.a", "p.b"}
