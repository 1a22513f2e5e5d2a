"""New built-ins and raw strings leave alone the names that a released program used."""

from pathlib import Path

import pytest
from harness import compilation, in_main, output_of

from conicon.compiler.diagnostics import CompileError


def test_an_undeclared_name_that_is_assigned_stays_local():
    nest = """
    procedure nest(depth)
        /group := depth
        every expect := 1 to 2 do if depth < 3 then nest(depth + 1)
        if depth = 1 then write(group, expect, " ")
    end
    """
    body = 'nest(1); nest(1); match(regex("a"), "a"); write(group())'
    assert output_of(body, nest, dialect="conicon") == "12 12 a"


def test_a_declaration_in_an_icon_file_is_still_program_wide():
    Path("old.icn").write_text("# dialect: icon\nprocedure group(x)\n  return x + 1\nend\n")
    assert output_of("write(group(1))", "link old", dialect="conicon") == "2"


@pytest.mark.parametrize("dialect", ["conicon", "icon"])
def test_r_may_be_a_defined_name(dialect):
    body = '$define r "x" ||\n$define BOTH r"\\t"\nwrite(r"\\x41", BOTH)'
    assert output_of(body, dialect=dialect).rstrip("\n") == "xAx\t"


@pytest.mark.parametrize(
    ("dialect", "text", "message", "hint"),
    [
        ("icon", r'r"\d"', "is Conicon", "double each backslash"),
        ("conicon", r'r"c:\"', "unclosed quote", "a quote after a backslash"),
    ],
)
def test_a_misused_raw_string_is_explained(dialect, text, message, hint):
    with pytest.raises(CompileError) as raised:
        _ = compilation(in_main(f"write({text})"), dialect).image
    assert message in raised.value.message and hint in raised.value.hint
