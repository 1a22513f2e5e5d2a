"""A long routine is several C functions, so that building it takes linear time."""

import re
from pathlib import Path

import pytest
from harness import conicon, in_main
from native_support import NATIVE_MARKS, strict_compiler  # noqa: F401

import conicon as package
from conicon.compiler.native import budget, parts

pytestmark = NATIVE_MARKS

# With parts of a few instructions, each kind of edge leaves one: a loop, a resumption, a failure,
# a rescue and a case.
CUT_UP = """
procedure walk(n)
   local total, i, text
   total := 0
   every i := 1 to n do {
      text := [i, i + 1, i + 2, i + 3, i + 4, i + 5, i + 6][-1] || "," || total
      text ? while total +:= tab(many(&digits)) do move(1)
      suspend case i % 3 of { 0: total; 1: text | -total; 2: [depth(i), i][1 to 2] }
      }
   &error := 1
   suspend (total + []) | &errornumber
   return total / (n - 4)
end
procedure depth(n)
   if n = 0 then return 0
   return 1 + n * n - n * n + *repl("a", n) - n + depth(n - 1)
end
"""


@pytest.mark.parametrize("extra", [0, 100, 10_000], ids=["plain", "mixed", "optimised"])
def test_a_routine_means_the_same_wherever_it_is_cut(monkeypatch, extra):
    monkeypatch.setattr(parts, "LONGEST_PART", 4)
    monkeypatch.setattr(budget, "COST_PER_LINE", 0)
    monkeypatch.setattr(budget, "LEAST_EXTRA", extra)
    Path("cut.icn").write_text(CUT_UP)
    module = package.load("cut.icn", dialect="icon", native=True)
    expected = ["7,0", -7, 2, 2, 53, "10,53", -116, 5, 5, 102, 243]
    assert [*module.walk(5)] == expected
    with pytest.raises(package.Error) as error:
        [*module.walk(4)]
    assert (error.value.number, error.value.line) == (201, 12)


@pytest.mark.parametrize("line", ["x := x + *args", "every x +:= !args", "if x > 5 then x := f(x)"])
def test_no_c_function_grows_with_a_procedure(line):
    body = "x := *args\n" + f"{line}\n" * 3 * parts.LONGEST_PART + "write(x)"
    Path("test.icn").write_text(in_main(body, "procedure f(x); return integer(x); end"))
    source = conicon("compile", "--emit", "c", "test.icn").out
    lengths = [body.count("\n#line") for body in re.findall(r"^\{$.*?^\}$", source, re.M | re.S)]
    assert sum(lengths) > 3 * parts.LONGEST_PART
    assert max(lengths) <= 2 * parts.LONGEST_PART


@pytest.mark.parametrize(("separator", "is_dense"), [("\n", True), ("\n" * 20, False)])
def test_only_a_dense_program_has_plain_functions(separator, is_dense):
    loops = [f"every i := (1 | {n}) to *s do if x := find(s[i], y) then y := x" for n in range(8)]
    body = separator.join([*loops, "return y"])
    others = "".join(f"procedure p{n}(s, y)\n{body}\nend\n" for n in range(40))
    calls = "".join(f"write(p{n}(args, read()))\n" for n in range(40))
    Path("test.icn").write_text(in_main(calls, others))
    source = conicon("compile", "--dialect", "icon", "--emit", "c", "test.icn").out
    assert ("\nPLAIN static" in source) == is_dense
    assert "QUICK(" in source
