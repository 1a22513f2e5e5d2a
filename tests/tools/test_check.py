"""`conicon check`"""

import random
import re
from pathlib import Path

import examples
import pytest
from harness import ROOT, compilation, conicon, in_main, needs_library

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.options import Options
from conicon.tools.check import check

# Each line that should be reported says what with.
BROKEN = """\
# dialect: conicon
record point(x, y)
record line(start, stop)
record bad(a b)                    #! expected ")" or ","
global total
$nonsense                          #! unknown directive
procedure main(args)
  local i, , j                     #! expected a name
  local k
  p := point(1, 2)
  write("a"                        #! unexpected end of line
  x := 1 +* ;                      #! expected an expression
  if x = then {                    #! unexpected "then"
     y := ) 3                      #! unexpected ")"
     wirte(y)                      #! did you mean write?
  }
  write(1,
     2 3,                          #! unexpected "3"
     4
     )
  s := "unclosed                   #! unclosed quote
  case x of {
     1: 2 3                        #! unexpected "3"
     default: 4 ` 5                #! unexpected character
  }
  write(p.start)                   #! record point has no field start
  write(args.stpo)                 #! did you mean stop?
  write(total)                     #! total is read but never assigned
  tab(3)                           #! advance(i)
  write(&subjet)                   #! did you mean &subject?
  every i := 1 to 3 do {
     write(i))                     #! unexpected ")"
end                                #! line 31 is still open
procedur two(a)                    #! unexpected "procedur"
  a +:= 1 2                        #! unexpected "2"
end
procedure three(a, b               #! unexpected end of line
  return a + b c                   #! unexpected "c"
procedure four()                   #! has no "end"
  n +:= 1                          #! n is read but never assigned
  t[1] := 2                        #! t is read but never assigned
  break                            #! not inside a loop
  three(1); two(2); bad(3)
  fuor()                           #! did you mean four?
  }                                #! unexpected "}"
end
procedure four()                   #! declared twice
end
"""

CLEAN = """\
record r(a)
global g, h, chosen
procedure place(); return g; end
procedure main(args)
   static count
   initial count := 0
   place() := 1; variable("h") := 2; ":="(u, 3); (v | w) := 4; /x := 5; y :=: z
   2(args, q) := r(1); every chosen := write | stop
   chosen(g, h, u, v, w, x, y, z, q.a, count +:= 1, name(unset))
   move := abs; move(1)
end
"""


def faults(source, **options):
    return check("test.icn", source.encode("latin-1"), Options(**options)).faults


def test_each_fault_is_reported_once():
    Path("broken.icn").write_text(BROKEN)
    outcome = conicon("check", "broken.icn")
    assert (outcome.status, outcome.out) == (1, "")
    reports = re.split(r"^broken\.icn:(\d+):\d+: ", outcome.err, flags=re.MULTILINE)[1:]
    lines = enumerate(BROKEN.splitlines(), 1)
    expected = [(n, line.partition("#! ")[2]) for n, line in lines if "#!" in line]
    assert [int(line) for line in reports[::2]] == [n for n, _ in expected]
    for report, (_, words) in zip(reports[1::2], expected, strict=True):
        assert words in re.sub(r"(?m)^ *\d* \| .*", "", report)


def test_every_way_of_assigning_counts():
    assert [fault.message for fault in faults(CLEAN)] == []


def test_the_samples_and_libraries_are_clean():
    outcome = conicon("check", *ROOT.glob("samples/*.icn"), *ROOT.glob("stdlib/*.icn"))
    assert (outcome.status, outcome.err) == (0, "")


@needs_library
def test_icons_library_raises_no_false_alarm():
    names = "strings lists numbers printf options sets tables scan regexp".split()
    outcome = conicon("check", "--dialect", "icon", *(f"/usr/lib/icon-ipl/{n}.icn" for n in names))
    assert (outcome.status, outcome.err) == (0, "")


def test_dialects():
    assert faults(in_main('"a" ? writes(tab(0))')) == []
    (fault,) = faults(in_main("sleep(1)"), dialect="icon")
    assert fault.hint == "only Conicon has it, and this file is Icon"


def test_python_objects_may_have_any_attribute():
    source = in_main('p := r(1); write(pyimport("math").pi, p.b)', "record r(a)")
    assert [fault.message for fault in faults(source)] == ["record r has no field b"]


def test_a_missing_link_excuses_what_it_might_declare():
    (fault,) = faults(in_main("helper(args.part)", "link absent"))
    assert fault.message == 'cannot find "absent.icn"'


def test_a_linked_file_is_judged_as_a_part_of_its_program():
    Path("main.icn").write_text(in_main("part()", "link part\nprocedure back(); end"))
    Path("part.icn").write_text("procedure part()\nback()\nforth()\nend\n")
    outcome = conicon("check", "part.icn", "main.icn", "missing.icn")
    assert re.findall(r"(?m)^(\S+) error: (.*)", outcome.err) == [
        ("part.icn:3:1:", "call of undefined procedure forth"),
        ("conicon:", "cannot read missing.icn: No such file or directory"),
    ]


def test_source_text_is_never_markup_or_control(monkeypatch):
    Path("a.icn").write_text(in_main('nothing("[red]x[/red]\x1b]0;title\x07")'))
    monkeypatch.setenv("FORCE_COLOR", "1")
    shown = re.sub(r"\x1b\[[\d;]*m", "", conicon("check", "a.icn").err)
    assert r'nothing("[red]x[/red]\x1b]0;title\x07")' in shown


def test_a_marked_character_of_several_bytes_is_shown_whole():
    Path("a.icn").write_text(in_main("write(“é”)"), encoding="utf-8")
    assert "write(“é”)".encode() in conicon("check", "a.icn").err.encode("latin-1")


@pytest.mark.parametrize("seed", range(4))
def test_damaged_programs_are_reported_as_the_compiler_would(seed):
    choose = random.Random(seed)
    words = re.findall(r"\w+|\s+|.", (ROOT / "benchmarks/icon/machine.icn").read_text())
    intruders = '{ } ( ) [ ] end procedure case of local ; : " $ default , record'.split()
    for _ in range(15):
        damaged = words[:]
        for _ in range(choose.randint(1, 4)):
            damaged[choose.randrange(len(words))] = f" {choose.choice(['', *intruders])} "
        source = "".join(damaged)
        found = [(fault.position, fault.message) for fault in faults(source, dialect="icon")]
        try:
            assert compilation(source, "icon").program
        except CompileError as error:
            assert any(at.line <= error.position.line for at, _ in found), source


def test_examples_in_the_docs():
    examples.run_commands("check.md")
