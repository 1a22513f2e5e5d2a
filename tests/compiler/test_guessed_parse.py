"""A program that turns out to be Icon is parsed again only if the two grammars differ on it."""

import pytest

from conicon.compiler.link import units
from conicon.compiler.link.dialects import settle_dialects
from conicon.compiler.options import Options
from conicon.compiler.syntax.printer import format_tree
from conicon.compiler.syntax.source import Files


@pytest.mark.parametrize(
    ("statement", "parses"),
    [('writes(!["a"] ? =="a" || =(="b"))', 1), ('writes ! ["a"] | ="b"', 2)],
)
def test_a_guess_gives_the_tree_of_icon(statement, parses, tmp_path, monkeypatch):
    path = tmp_path / "guessed.icn"
    path.write_text(f"procedure main()\n   tab(1)\n   {statement}\nend\n")

    def tree_for(dialect):
        files = Files()
        (unit,), _ = settle_dialects(files.read(str(path)), files, Options(dialect))
        return unit.dialect, format_tree(unit.declarations)

    expected, parse, calls = tree_for("icon"), units.parse, []
    monkeypatch.setattr(units, "parse", lambda tokens: calls.append(1) or parse(tokens))
    assert tree_for("") == expected
    assert len(calls) == parses
