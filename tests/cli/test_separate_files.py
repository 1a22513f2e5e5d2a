"""Programs of several files: `compile`, `--link`, executables, icont, icon and object files."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from harness import ROOT, conicon, execute, in_main, needs_icon, needs_library

import conicon as package
from conicon.cli.arguments import UsageError
from conicon.cli.icont.arguments import Request
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.link.units import Loader, as_object
from conicon.compiler.options import Options
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.listing import format_tokens
from conicon.compiler.syntax.parser import with_semicolons
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.source import Files, Source

STORED = ROOT / "tests" / "fixtures" / "object-format-1"
UCODE = "proc part\n\tdeclend\n\tpfail\n\tend\n"


def save(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def part(word):
    return f'procedure part(); return "{word}"; end\n'


def save_object(name, text):
    files = Files({"part.icn": text.encode()})
    unit = Loader(files, Options()).unit(files.read("part.icn"), "icon", guessed=False)
    save(name, as_object(unit, files, Options()).encode().decode())


@pytest.fixture
def program():
    save("main.icn", in_main('write(part(), other(), *args, "\\n")'))
    save("part.icn", part("p"))
    save("lib/other.icn", "procedure other(); return 'o'; end\n")


@pytest.fixture
def icont(tmp_path, monkeypatch):
    """Our command under Icon's names, by links to one script, as an installation has it."""
    script = tmp_path / "bin" / "conicon-icont"
    save(script, f"#!{sys.executable}\nfrom conicon.cli import icont_main\nicont_main()\n")
    script.chmod(0o755)
    for name in ("icont", "icon"):
        script.with_name(name).symlink_to(script)
    monkeypatch.setenv("PATH", f"{script.parent}{os.pathsep}{os.environ['PATH']}")
    return lambda *words, **options: execute(["icont", *words], **options)


def test_run_check_and_load_take_the_other_files(program):
    links = "--link", "part", "--link=lib/other.icn"
    assert conicon("run", *links, "main", "x").out == "po1\n"
    save("part.icn", part("q"))
    assert conicon("run", *links, "main").out == "qo0\n"
    assert "undefined procedure other" in conicon("check", "main", "--link", "part").err
    assert conicon("check", "main", *links).status == 0
    assert next(package.load("part.icn", link=[Path("lib/other.icn")]).part()) == "q"
    assert next(package.load("lib/other.icn", link="part").part()) == "q"


def test_explore_passes_the_other_files_on(program):
    outcome = conicon("explore", "--seeds", "1", "--link", "part", "--link", "lib/other", "main")
    assert outcome.out.startswith("1 seeds: no deadlock and no error")


def test_an_executable_runs_in_every_way_without_its_sources(program):
    assert conicon("compile", "main", "part", "lib/other", "-o", "a b").status == 0
    for source in Path().rglob("*.icn"):
        source.unlink()
    save("conicon.py", "raise SystemExit('the working directory was searched')")
    assert execute(["./a b", "--help", "x y"]).out == "po2\n"
    Path("conicon.py").unlink()
    assert execute([sys.executable, "a b", "x"]).out == "po1\n"
    assert conicon("run", "a b").out == "po0\n"
    assert "already compiled" in conicon("run", "--link", "x", "a b").err


def test_compile_names_its_output_after_the_first_file(program):
    for flags in (["--executable"], ["--executable"], []):
        assert conicon("compile", *flags, "main", "part", "lib/other").status == 0
    assert os.access("main", os.X_OK)
    assert not os.access("main.pyc", os.X_OK)
    assert conicon("run", "main.pyc").out == "po0\n"


def test_icont_builds_from_object_files_that_outlive_their_sources(icont):
    save("src/word.icn", '$define WORD "caf\\xe9"\n')
    save("src/part.icn", '$include "word.icn"\nprocedure part(); return WORD || typo; end\n')
    save("named.icn", 'procedure named(); write("by name"); end\n')
    save("main.icn", "link part\n" + in_main('write(part(), args[1]); "named"()'))
    translated = icont("-cu", "src/part", "named.icn")
    assert translated.err == "Translating:\nsrc/part.icn:\n  part\nnamed.icn:\n  named\nNo errors\n"
    shutil.rmtree("src")
    built = icont("-sfs", "main", "named.u2", "-x", "-c")
    assert built.status == 1
    assert built.err.startswith('src/part.icn: "typo": undeclared identifier, procedure part\n')
    assert "File src/part.icn; Line 2" in built.err
    save("part.icn", part("new"))
    assert icont("-v0", "-f", "s", "-oprog", "main", "part", "named.u").err == ""
    assert execute(["./prog", "!"]).out == "new!\nby name\n"
    assert sorted(map(str, Path().glob("*.u?"))) == ["named.u1", "named.u2"]


def test_icont_reads_standard_input_and_traces(icont):
    outcome = icont("-st", "-", "-x", stdin=in_main("write(&trace, &progname)"))
    assert (outcome.out, "main failed" in outcome.err) == ("-2stdin\n", True)
    assert execute(["./stdin"], env={**os.environ, "TRACE": "0"}).out == "0./stdin\n"


def test_icon_runs_a_script_and_an_argument(icont):
    save("script", "#!/usr/bin/env icon\n" + in_main("write(&progname, args[1], &line)"))
    Path("script").chmod(0o755)
    assert execute(["./script", "-x"]).out == "./script-x3\n"
    outcome = execute(["icon", "-P", in_main("write(x := args[1])"), "-s"])
    assert outcome.out == "-s\n"
    assert outcome.err == '[inline]: "x": undeclared identifier, procedure main\n'


def test_a_faulty_file_gets_no_object_file_and_the_others_do(icont):
    save("bad.icn", in_main("&nothing"))
    save("good.icn", part("g"))
    outcome = icont("-sc", "bad", "absent", "good")
    assert outcome.status == 1
    assert "unknown keyword &nothing" in outcome.err
    assert "cannot read absent.icn" in outcome.err
    assert sorted(map(str, Path().glob("*.u?"))) == ["good.u1", "good.u2"]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("", "expected a file"),
        ("-x a", "after the files"),
        ("-sq a", "'-q'"),
        ("a -o", "-o needs a value"),
        ("-v loud a", "whole number"),
        ("a.c", "a.c is neither"),
    ],
)
def test_bad_usage_of_icont(line, complaint):
    with pytest.raises(UsageError, match=complaint):
        Request(line.split(), is_icon=False)


def linked_text(stem="part", **options):
    files = Files({"main.icn": f"link {stem}\n".encode()})
    return Compilation("main.icn", files, Options("icon", **options)).units[1].source.text


@pytest.mark.parametrize(
    ("present", "by_run", "by_icont"),
    [
        ("part.icn part.u1", "part.icn", "part.u1"),
        ("part.u1 far/part.icn", "part.u1", "part.u1"),
        ("part.icn far/part.u1", "part.icn", "far/part.u1"),
        ("far/part.icn far/part.u1", "far/part.icn", "far/part.u1"),
        ("part.icn", "part.icn", "part.icn"),
    ],
)
def test_which_file_a_link_means(present, by_run, by_icont):
    for name in present.split():
        (save if name.endswith(".icn") else save_object)(name, part(name))
    assert linked_text(link_path=("far",)) == part(by_run)
    assert linked_text(link_path=("far",), objects_first=True) == part(by_icont)


@needs_library
def test_a_source_that_was_not_translated_hides_no_library_from_icont():
    save("strings.icn", part("mine"))
    assert linked_text("strings") == part("mine")
    assert "procedure replace" in linked_text("strings", objects_first=True)


def test_the_cache_notices_object_files():
    save("main.icn", "link part\n" + in_main('write(part(), "\\n")'))
    for word in ("one", "two"):
        save_object("part.u1", part(word))
        assert conicon("run", "main").out == word + "\n"
    save("part.icn", part("source"))
    assert conicon("run", "main").out == "source\n"


@pytest.mark.parametrize("objects_first", [False, True])
def test_real_ucode_is_named_unless_its_source_is_there(objects_first):
    save("part.u1", UCODE)
    with pytest.raises(CompileError, match=r"part\.u1 is ucode"):
        linked_text(objects_first=objects_first)
    save("part.icn", part("source"))
    assert linked_text(objects_first=objects_first) == part("source")


@needs_icon
def test_a_program_that_icont_made_is_named():
    save("made.icn", in_main("write(1)"))
    assert execute(["icont", "-s", "made"]).status == 0
    outcome = conicon("run", "made")
    assert outcome.status == 1 and "made was made by Icon's own icont" in outcome.err


@needs_icon
def test_what_icont_really_writes_is_recognised():
    save("part.icn", part("p"))
    save("records.icn", "record r(a)\n")
    assert execute(["icont", "-sc", "part", "records"]).status == 0
    for name in ("part.u", "records.u1"):
        assert "is ucode from Icon's own icont" in conicon("run", "--link", name, "part.icn").err


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text[:-9], "is damaged"),
        (lambda text: text.replace("return", "retorn"), "is damaged"),
        (lambda text: text[9:], "is damaged"),
        (lambda text: text.replace("format 1", "format 2"), "newer conicon"),
    ],
)
def test_a_damaged_object_file_is_refused(damage, complaint):
    save_object("part.u1", part("p"))
    save("part.u1", damage(Path("part.u1").read_text()))
    with pytest.raises(CompileError, match=complaint):
        linked_text()


@pytest.mark.parametrize("name", ["greeting.u1", "greeting.u2"])
def test_files_of_format_1_still_run(name):
    """icont wrote the fixtures from a source and a header that are gone. Never make them again."""
    outcome = conicon("run", STORED / name, "you")
    assert (outcome.status, outcome.out) == (0, "gr\xfc\xdf you\n")


def test_a_stored_executable_whose_python_is_gone_uses_the_conicon_on_path(tmp_path):
    save("bin/conicon", f"#!{sys.executable}\nfrom conicon.cli import main\nmain()\n")
    Path("bin/conicon").chmod(0o755)
    outcome = execute([STORED / "greeting", "you"], env={**os.environ, "PATH": f"{tmp_path}/bin"})
    assert (outcome.status, outcome.out) == (0, "gr\xfc\xdf you\n")
    outcome = execute([STORED / "greeting"], env={"PATH": "/nonexistent"})
    assert (outcome.status, "needs the conicon command" in outcome.err) == (127, True)


def test_preprocessed_text_has_the_same_tokens_on_the_same_lines():
    save("inner.icn", "$define EMPTY\n$define PLUS +\n\nglobal g  # kept\n")
    text = '$include "inner.icn"\nprocedure main()\n  EMPTY x := 1+PLUS 2 EMPTY\n'
    text += '$ifdef NO\n  no\n$endif\n  write("a_\n   b", x)\n' + "\n" * 30 + "end\n"

    def tokens(source):
        return Preprocessor(Files(), ()).tokens(Source("p.icn", source))

    def summary(source):
        return [(t.text, *t.position[:2]) for t in with_semicolons(tokens(source), "icon")]

    listing = format_tokens(tokens(text), "p.icn")
    assert summary(listing) == summary(text)
    assert "global g  # kept\n" in listing
    assert "$" not in listing


@pytest.mark.parametrize("flags", [[], ["-O0"], ["--portable"]])
def test_an_error_names_the_file_that_a_line_inside_a_procedure_came_from(flags):
    save("inner.icn", "\n" * 8 + "return 1 / n\n")
    divide = 'procedure divide(n)\n$include "inner.icn"\nend\n'
    save("main.icn", divide + in_main('#line 40 "main.nw"\ndivide(*args)'))
    report = conicon("run", *flags, "main.icn").err
    assert "File inner.icn; Line 9\n" in report
    assert "divide(0) from line 41 in main.nw\n" in report
