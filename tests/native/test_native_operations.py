"""Each C version gives what Python does: result, failure or error."""

import re
import sys
from pathlib import Path

import pytest
from harness import conicon
from native_support import NATIVE_MARKS, run_both_ways, strict_compiler  # noqa: F401

from conicon.compiler.native.versions import all_versions, library_sources, version_of
from conicon.runtime.cpython import parameter_names, rest_parameter
from conicon.runtime.native import name_in_c
from conicon.stdlib import catalogue

pytestmark = NATIVE_MARKS

OPERATIONS = Path(__file__).with_name("operations.icn")

# The optimiser brings in these operations only where &error is not used.
OPTIMISED = """
procedure main()
   every line := "" | "one" | " a bc,, d\\xe9f  " do
      line ? while writes(tab(upto(&lcase))) do writes("<", tab(many(&lcase)), ">", &pos)
   every text := !["", "(a,b),c", "),", 12] do write(bal(',2', , , text) | "none")
   every text := !["", "a,b", 121] do {
      if x := upto(',2', text, 2, 0) then write(x)
      if x := find(1, text, 2, 0) then write(x)
      }
   every keyed := ![table(), insert(table(), 1.5, "x")] do {
      if x := key(keyed) then write(x)
      if x := !keyed then write(x)
      }
   every x := 0 | 8 | 8.0 | "2" | 2 | 4611686018427387904 | 'a' | [] | &null do
      write(case x of {
         1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 4611686018427387904: "number"
         "a" | "b" | "c" | "d" | "e" | "f" | "g" | "2": "string"
         default: "other"
         })
end
"""

IN_CONICON = """
record point(x, y)
procedure main()
   math := pyimport("math")
   p := point("a", math.pi)
   p.x ||:= type(p)
   write(p.x, " ", p.y, " ", image(proc("left")), "\\n")
   s := open(, "a")
   producer := create { every write(s, 1 to 300); close(s) }
   total := 0
   every total +:= (!s ! (sleep(5000), 0)) \\ 300
   (total +:= 1) ! (sleep(1), total := 0)
   every n := 0 | 1 | 3 | 10 | 11 | -2 | -10 | "2" do
      "some text" ? { advance(2); every write(advance(n) | upto('et') | =" ", ";") }
   stream("some text") ? while skipto(&lcase) do write(advance(many(&lcase)), "|")
   "some text" ? write(total, " ", advance(5), " ", read(), "\\n")
end
"""

WITHOUT_RACES = """
procedure main()
   stream(repl("some text ", 9)) ? every write(advance(upto('t')) & advance(1 to 3), ";")
   s := [repl("some text ", 2000)][1]
   while s ? (advance(upto(' ') + 900), s := advance(-1)) do write(*s, " ")
end
"""

# Each ends with an error that is raised while a C version is running other code.
FAULTY = """
global c
procedure main()
   case read() of {
      "activation": { c := create (1 | broken(c := 2)); while write(@c) }
      "resumption": "abc" ? { f := tab; move(2); f(0) & (&subject := "") & &fail }
      }
end
procedure broken(x); return x + []; end
"""

OTHERS = {
    "without_races": ("conicon", WITHOUT_RACES),
    "optimised": ("icon", OPTIMISED),
    "conicon": ("conicon", IN_CONICON),
    "sharing": ("icon", OPERATIONS.with_name("sharing.icn").read_text()),
    "streams": ("conicon", OPERATIONS.with_name("streams.icn").read_text()),
}
# Lowering makes steps of a call of `pos`, and the optimiser removes nearly every `itself`.
NEVER_EMITTED = {"string_scanning_pos", "primitives_itself"}


def test_operations_agree_with_bytecode():
    native, bytecode = run_both_ways(OPERATIONS.read_text("latin-1"), "--dialect", "icon")
    assert (bytecode.status, bytecode.err) == (0, "")
    assert bytecode.out.count("\n") > 20_000
    lines = zip(native.out.split("\n"), bytecode.out.split("\n"), strict=False)
    assert next((pair for pair in lines if pair[0] != pair[1]), None) is None
    assert (native.status, native.err, len(native.out)) == (0, "", len(bytecode.out))


@pytest.mark.parametrize("name", OTHERS)
def test_other_operations_agree_with_bytecode(name):
    dialect, source = OTHERS[name]
    flags = "--dialect", dialect, "--virtual-time"
    native, bytecode = run_both_ways(source, *flags, stdin="a line\n")
    assert (bytecode.status, bytecode.err) == (0, "")
    assert native == bytecode


@pytest.mark.parametrize(("fault", "number"), [("activation", 102), ("resumption", 205)])
def test_errors_under_a_version_are_reported_as_in_bytecode(fault, number):
    native, bytecode = run_both_ways(FAULTY, "--dialect", "icon", stdin=fault)
    assert f"error {number}" in bytecode.err
    assert native == bytecode


def test_every_version_is_in_one_of_those_programs():
    # The optimiser chooses some operations for one back end only, and both call C versions.
    programs = [("--dialect", "icon", OPERATIONS), ("--native", "--dialect", "icon", "optimised")]
    for name, (dialect, source) in OTHERS.items():
        Path(name).write_text(source)
        programs.append(("--dialect", dialect, name))
    emitted = [
        conicon("compile", "--emit", "c", *level, *words).out
        for words in programs
        for level in ((), ("-O0",))
    ]
    used = re.findall(r"(\w+?)(?:_outlined)?\(", "".join(emitted))
    assert " ".join(sorted(all_versions().keys() - used - NEVER_EMITTED)) == ""


def test_every_version_stands_for_one_function_with_the_same_operands():
    catalogue()
    packages = "conicon.compiler.", "conicon.runtime.", "conicon.stdlib."  # EZ has no native code
    modules = [module for name, module in sys.modules.items() if name.startswith(packages)]
    functions = {f for m in modules for f in vars(m).values() if type(f) is type(lambda: None)}
    matched = [
        name_in_c(function)
        for function in functions
        if version_of(
            function,
            len(parameter_names(function.__code__)) + 9 * bool(rest_parameter(function.__code__)),
        )
    ]
    assert sorted(matched) == sorted(all_versions())
    defined = re.findall(r"(?<!define )VERSION\(", "".join(library_sources().values()))
    assert len(defined) == len(matched)
