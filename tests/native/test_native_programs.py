"""The test programs print the same bytes as native code.

Each costs a run of the C compiler. So the ordinary suite takes a few, for what the other tests here
do not reach, and CI takes them all.
"""

import os
import shutil

import pytest
from harness import conicon
from native_support import NATIVE_MARKS, PROGRAMS, strict_compiler, text_of, title_of  # noqa: F401

pytestmark = NATIVE_MARKS

USUAL = {"races", "within", "deadlock", "error_in_process", "tracing", "display"}
WAYS = {"optimised": (), "O0": ("-O0",), "collecting": ("--gc", "realtime", "--gc-work", "all")}
IS_THOROUGH = bool(os.environ.get("CI"))


@pytest.mark.parametrize("way", [*WAYS] if IS_THOROUGH else ["optimised"])
@pytest.mark.parametrize(
    "path",
    [path for path in PROGRAMS if IS_THOROUGH or path.stem in USUAL],
    ids=title_of,
)
def test_program(path, way):
    is_case = path.parent.name == "cases"
    flags = "--native", "--virtual-time", *WAYS[way]
    dialect = () if is_case else ("--dialect", path.parent.name)
    name = os.path.basename(shutil.copy(path, "."))
    outcome = conicon("run", *flags, *dialect, name, stdin=text_of(path, ".in"), merged=not is_case)
    expected, complaints = text_of(path, ".out"), text_of(path, ".err").lower().splitlines()
    assert outcome.out == expected
    assert outcome.status == bool(complaints or "\nRun-time error" in expected)
    assert [line for line in complaints if line not in outcome.err.lower()] == []
