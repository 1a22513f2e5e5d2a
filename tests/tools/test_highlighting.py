"""The Pygments lexer."""

from configparser import ConfigParser
from importlib.metadata import EntryPoint
from pathlib import Path

from harness import ROOT, conicon, in_main
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String, Text

from conicon.tools.highlighting import ConiconLexer


def tokens(source):
    return [(kind, text) for kind, text in ConiconLexer().get_tokens(source) if text.strip()]


def test_kinds_of_token():
    source = """\
  $define N 16rFF
procedure ended(s)  # "note"
   if match := advance(2.5e1, &input) ! mine(s.stop) then "a#\\"_
      b" ++ 'c'
end"""
    found = tokens(source)
    for expected in (
        (Comment.Preproc, "$define"),
        (Number.Integer, "16rFF"),
        (Name.Function, "ended"),
        (Comment.Single, '# "note"'),
        (Keyword.Reserved, "if"),
        (Name, "match"),
        (Name.Builtin, "advance"),
        (Number.Float, "2.5e1"),
        (Keyword.Constant, "&input"),
        (Operator, "!"),
        (Name, "mine"),
        (Name.Attribute, "stop"),
        (String.Double, "a#"),
        (String.Double, "b"),
        (String.Single, "c"),
        (Keyword.Declaration, "end"),
    ):
        assert expected in found


def test_an_unclosed_quote_ends_with_its_line():
    assert tokens('"open\nend')[-1] == (Keyword.Declaration, "end")


def test_every_character_of_the_samples_is_understood():
    paths = [*ROOT.glob("samples/**/*.icn"), *ROOT.glob("benchmarks/*/*.icn")]
    assert paths
    for path in paths:
        found = [*ConiconLexer(stripnl=False).get_tokens(path.read_text())]
        assert "".join(text for _, text in found) == path.read_text()
        assert not {kind for kind, _ in found} & {Error, Text}


def test_it_is_declared_as_a_plug_in():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    name, target = setup["options.entry_points"]["pygments.lexers"].strip().split(" = ")
    assert EntryPoint(name, target, "pygments.lexers").load() is ConiconLexer


def test_diagnostics_are_highlighted_unless_colour_is_off(monkeypatch):
    Path("a.icn").write_text(in_main("while 1 do )"))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b[94mwhile\x1b[0m" in conicon("run", "a.icn").err
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b[94m" not in conicon("run", "a.icn").err
