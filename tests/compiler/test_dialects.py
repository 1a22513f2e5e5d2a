"""Which dialect a file has, and how files of both are linked."""

from pathlib import Path

import pytest
from harness import compilation, conicon, in_main, needs_library, output_of, run

LINE = in_main("write(1)")


def run_files(*options, **files):
    for name, text in files.items():
        path = Path(name.replace("__", "/") + ".icn")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return conicon("run", *options, "main.icn")


def test_comment_wins_over_the_option_which_wins_over_the_default():
    assert run_files(main=LINE).out == "1"
    assert run_files("--dialect", "icon", main=LINE).out == "1\n"
    assert run_files("--dialect", "icon", main="# a note\n# dialect: conicon\n" + LINE).out == "1"
    assert run_files(main="global g\n# dialect: icon\n" + LINE).out == "1"


@pytest.mark.parametrize(
    ("use", "what"),
    [('"a" ? tab(0)', "tab"), ("&pos", "&pos"), ("^create 1", "^p"), ("1 @ &main", "v @ p")],
)
def test_what_only_icon_has_makes_a_program_icon(use, what):
    outcome = run_files(main=in_main(f"write(1); if &fail then {use}"))
    assert outcome.out == "1\n"
    assert (
        outcome.err
        == f"conicon: running as Icon, because only Icon has {what} (main.icn, line 2)\n"
    )


@pytest.mark.parametrize(
    "source",
    [
        in_main("write(tab())", "procedure tab(); return 1; end"),
        in_main("move := write; move(1)"),
        in_main("pos; write(1)"),
    ],
)
def test_a_name_of_the_programs_own_is_no_evidence(source):
    outcome = run_files(main=source)
    assert outcome.out == "1"
    assert "running as Icon" not in outcome.err


def test_a_mixture_in_one_file_is_refused_with_conicons_way():
    outcome = run_files(main=in_main("sleep(1)\nwrites(1)"))
    assert outcome.status == 1
    assert "main.icn:3:1: error: writes is Icon" in outcome.err
    assert "because only Conicon has sleep (main.icn, line 2)" in outcome.err
    assert "write adds no newline" in outcome.err


def test_linked_file_inherits_unless_found_on_ipath(monkeypatch):
    monkeypatch.setenv("IPATH", "elsewhere far")
    outcome = run_files(
        main="link near, distant\n" + in_main("near(); distant()"),
        near='link "near.u"\nprocedure near(); write("n"); end\n',
        far__distant='procedure distant(); write("d"); end\n',
    )
    assert outcome.out == "nd\n"


def test_include_is_found_on_lpath(monkeypatch):
    monkeypatch.setenv("LPATH", "far")
    assert (
        run_files(main='$include "x.icn"\n' + in_main("write(X)"), far__x="$define X 5\n").out
        == "5"
    )


@pytest.mark.parametrize(
    ("variable", "directory", "header"),
    [
        ("LPATH", "icon/lib", "icon/ipl/gincl"),
        ("IPATH", "icon/lib", "icon/lib"),
        ("IPATH", "icon/lib", "icon/ipl/incl"),
        ("IPATH", "icon/ipl/procs/", "icon/ipl/incl"),
    ],
)
def test_include_is_found_in_an_icon_installation(monkeypatch, variable, directory, header):
    monkeypatch.setenv(variable, f"nowhere:{directory}")
    for each in (directory, header):
        Path(each).mkdir(parents=True, exist_ok=True)
    Path(header, "x.icn").write_text("$define X 5\n")
    assert run_files(main='$include "x.icn"\n' + in_main("write(X)")).out == "5"


@needs_library
def test_headers_of_the_installed_library_are_found_after_those_on_lpath(monkeypatch):
    monkeypatch.setenv("LPATH", "far")
    headers = "invkdefs keysyms linddefs opdefs vdefns xnames".split()
    main = "".join(f'$include "{name}.icn"\n' for name in headers)
    main += in_main('write(Postive, " ", Key_Home, " ", Own)')
    assert run_files(main=main, far__opdefs="$define Own 5\n").out == "+ 65360 5"


@needs_library
def test_library_falls_back_when_it_cannot_open_a_window():
    body = 'write(if WOpen("size=9,9") then "window" else "text")'
    assert output_of(body, "link graphics", dialect="icon") == "text\n"


def test_syserror_says_why_a_window_was_not_opened():
    assert "graphics" in output_of('open("w", "g") | write(syserror())')


SHOW = """procedure show(x)
   if type(x) ~== "list" then return writes(image(x))
   writes("["); every show(!x); return writes("]")
end"""


@pytest.mark.parametrize("optimize", [True, False], ids=["optimised", "O0"])
@pytest.mark.parametrize(
    ("dialect", "parameters", "shown"),
    [
        ("icon", "", "&null&null&null"),
        ("icon", "a, b", '["x""y"]&null&null'),
        ("icon", "a[]", "[&null]&null&null"),
        ("icon", "a, b[]", "&null[]&null"),
        ("icon", "a, b, c[]", "&null&null[]"),
        ("conicon", "a[]", '[["x""y"]]&null&null'),
    ],
)
def test_main_in_each_shape_gets_its_arguments(dialect, parameters, shown, optimize):
    show = SHOW if dialect == "icon" else SHOW.replace("writes", "write")
    source = f"procedure main({parameters})\nevery show(a | b | c)\nend\n{show}\n"
    assert run(source, "x", "y", dialect=dialect, optimize=optimize).out == shown


def test_replacing_a_built_in_stays_within_a_dialect():
    library = """# dialect: icon
        global shared
        procedure first_word(f); read(f) ? return trim(tab(upto('-'))) || shared; end
        procedure sleep(); return "icon's own"; end
        procedure nap(); return sleep(); end
    """
    body = 'shared := "!"; write(first_word(stream("a  -b")), trim(1), nap(), image(sleep(0)))'
    main = "link library\n" + in_main(body, 'procedure trim(s); return "mine"; end')
    assert run_files(main=main, library=library).out == "a!mineicon's own&null"


def test_each_process_has_its_own_string_scanning():
    library = """# dialect: icon
        procedure spell(s); s ? while writes(move(1)) do delay(2); end
        procedure count(); c := create (delay(1), 1 to 2); return @c + @c; end
    """
    body = 'p := create spell("ace"); sleep(1); spell("bd"); deathwatch(p); write(@create count())'
    assert (
        run_files("--virtual-time", main="link library\n" + in_main(body), library=library).out
        == "abcde3"
    )


def test_what_nothing_reaches_is_not_compiled():
    source = in_main("used()", "procedure used(); end\nprocedure unused(); end")
    assert {routine.title for routine in compilation(source).module.routines.values()} == {
        "main",
        "used",
    }


@needs_library
def test_conicon_links_the_installed_library():
    assert (
        output_of('write(replace("a-b", "-", "+"), commas(1234))', "link strings, numbers")
        == "a+b1,234"
    )


@pytest.mark.parametrize(
    "use", ["QueryPointer()", "DrawLine()", 'loadfunc("a", "b")', "&x", "bitcount(1)"]
)
def test_graphics_and_c_functions_say_that_they_are_missing(use):
    outcome = run_files(
        "--dialect", "icon", main=in_main(f'write("start"); write({use})', "link cfunc")
    )
    assert (outcome.status, outcome.out) == (1, "start\n")
    assert "conicon does not support" in outcome.err


def test_trace_can_be_set_from_the_environment(monkeypatch):
    monkeypatch.setenv("TRACE", "-1")
    assert "main failed" in run_files("--dialect", "icon", main=LINE).err
