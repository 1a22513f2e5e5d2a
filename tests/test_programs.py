"""Each NAME.icn under programs/ must print NAME.out, given NAME.in, however it is compiled.

Standard error is merged in, and the status is 1 if that reports an error.
"""

import re

import pytest
from harness import ROOT, conicon, needs_icon, run, run_in_iconx

PROGRAMS = sorted((ROOT / "tests" / "programs").glob("*/*.icn"))
ICON_PROGRAMS = [path for path in PROGRAMS if path.parent.name == "icon"]
CASES = sorted((ROOT / "tests" / "cases").glob("*.icn"))


def text_of(path, suffix):
    path = path.with_suffix(suffix)
    return path.read_bytes().decode("latin-1") if path.exists() else ""


def title(path):
    return f"{path.parent.name}/{path.stem}"


@pytest.mark.parametrize("way", ["optimised", "O0", "portable"])
@pytest.mark.parametrize("path", PROGRAMS, ids=title)
def test_program(path, way):
    outcome = run(
        text_of(path, ".icn"),
        dialect=path.parent.name,
        optimize=way != "O0",
        portable=way == "portable",
        name=path.name,
        stdin=text_of(path, ".in"),
        merged=True,
    )
    expected = text_of(path, ".out")
    assert outcome.out == expected
    assert outcome.status == ("\nRun-time error" in expected)


@pytest.mark.parametrize("path", PROGRAMS, ids=title)
def test_program_with_a_collection_for_every_allocation(path):
    outcome = run(
        text_of(path, ".icn"),
        dialect=path.parent.name,
        name=path.name,
        collector="realtime",
        flags=("--virtual-time", "--gc-work", "all"),
        stdin=text_of(path, ".in"),
        merged=True,
    )
    assert outcome.out == text_of(path, ".out")


@needs_icon
@pytest.mark.parametrize("path", ICON_PROGRAMS, ids=title)
def test_iconx_prints_the_expected_output(path):
    outcome = run_in_iconx(
        text_of(path, ".icn"), path.name, stdin=text_of(path, ".in"), merged=True
    )
    # Our report of an error may end with a hint, which iconx does not give.
    assert outcome.out == re.sub(r"(?m)^hint: .*\n\Z", "", text_of(path, ".out"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case(path):
    """These run from source, with no dialect given. NAME.err has words that the error must have."""
    outcome = conicon("run", "--virtual-time", path, stdin=text_of(path, ".in"))
    complaints = text_of(path, ".err").lower().splitlines()
    assert (outcome.status, outcome.out) == (bool(complaints), text_of(path, ".out"))
    assert [line for line in complaints if line not in outcome.err.lower()] == []
