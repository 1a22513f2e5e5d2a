"""pyimport: programs that call Python."""

from pathlib import Path

import examples
import pytest
from harness import conicon, in_main, run

HELPER = """
import atexit
class Box:
    reads = 0
    @property
    def counted(self):
        self.reads += 1
        return self.reads
    @property
    def fixed(self):
        return 1
    def __repr__(self):
        return "Box\\x1b"
def broken():
    yield 1
    raise KeyError("k")
def twice(f, x):
    return f(f(x))
def describe(*a, **k):
    return ascii((a, k))
def later():
    atexit.register(print, "bye")
"""

PROGRAM = r"""
record point(x, y)
global g
procedure show(x[])
   s := ""
   every s ||:= image(!x) || " "
   write(s, EOL)
end
procedure double(n)
   g +:= 1
   return n + n
end
procedure place(o)
   return o.made
end
procedure main()
   h := pyimport("helper"); b := pyimport("builtins")
   show(pyimport("math").gcd(12, 18), pyimport("os.path").join("a", "b"), pyimport("math").pi)
   show(h.describe(1, 2.5, &null, [1, ["é"]], set([1]), 'ba', pybytes("\xff"), pykw("k", 1)))
   every show(!b.range(2))
   show(*b.range(5), b.range(5)[1], b.range(5)[-1], b.range(5)[6] | "none", b.range(5)[0] | "none")
   o := h.Box()
   o.made := "a"; o.made ||:= "b"; place(o) ||:= "c"; o.made[1] := "A"
   show(o.made, o.counted, o.counted + double(g := 0), o, type(o), o === o)
   d := pyimport("collections").OrderedDict()
   d["k"] := 1; d["k"] +:= 1
   show(d["k"], d["missing"], *d, !d)
   t := pyimport("json").loads("{\"a\": [1, 2, true]}")
   show(type(t), t["a"][3], b.callable(1) | "false")
   g := 0
   show(h.twice(double, 3), h.twice(double, "1.5"), g)
   p := point(1, 2); p.x +:= b.getattr(p, "y")
   show(p.x, b.max([p]) === p, b.len("é"), *b.chr(233))
   write("one"); b.print("two"); write("three", EOL)
   &error := -1
   show(pyimport("math").sqrt(-1) | &errornumber, &errortext, type(&errorvalue))
   show(o.nothing | &errortext, (o.fixed := 2) | "refused", pyimport("no_such") | &errortext)
   every show(!h.broken() | &errortext)
   show(*o | "no size", p.z | &errornumber, (5).x | &errornumber)
   h.later()
end
"""

EXPECTED = r"""6 "a/b" 3.141592654
"((1, 2.5, None, [1, ['\\xe9']], {1}, 'ab', b'\\xff'), {'k': 1})"
0
1
5 0 4 "none" "none"
"Abc" 1 2 python(Box\x1b) "python" python(Box\x1b)
2 &null 1 "k"
"table" 1 "false"
12 6.0 4
3 record point_1(2) 1 2
one two
three
740 "ValueError: math domain error" "python"
"AttributeError: 'Box' object has no attribute 'nothing'" "refused" "ModuleNotFoundError: No module named 'no_such'"
1
"KeyError: 'k'"
"no size" 207 107
bye
"""  # noqa: E501


@pytest.mark.parametrize("flags", [[], ["-O0"]])
@pytest.mark.parametrize("dialect", ["icon", "conicon"])
def test_every_operation(dialect, flags):
    Path("lib").mkdir()
    Path("lib/helper.py").write_text(HELPER)
    ending = '""' if dialect == "icon" else '"\\n"'
    first = "writes" if dialect == "icon" else "write"
    source = PROGRAM.replace("EOL", ending).replace('write("one")', f'{first}("one ")')
    Path("lib/p.icn").write_text(source)
    outcome = conicon("run", "--dialect", dialect, *flags, "lib/p.icn")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.replace(" \n", "\n") == EXPECTED


def test_an_exception_is_reported_as_a_run_time_error():
    outcome = run(in_main('write("a\\n")\npyimport("math").sqrt(-1)'))
    assert (outcome.status, outcome.out) == (1, "a\n")
    assert "Run-time error 740\nFile test.icn; Line 3\nValueError: math domain error" in outcome.err
    assert ".py" not in outcome.err


def test_an_error_in_a_callback_keeps_its_place():
    source = in_main(
        'pyimport("builtins").sorted([1], pykw("key", f))', "procedure f(x)\nreturn x / 0\nend"
    )
    assert "Run-time error 201\nFile test.icn; Line 5\n" in run(source).err


def test_exit_from_python_gives_its_status():
    assert run(in_main('pyimport("sys").exit(3)')).status == 3


def test_files_and_iterators_can_be_scanned():
    body = r"""
        pyimport("io").StringIO("key=value") ? write(advance(upto('=')), "\n")
        pyimport("itertools").count(7) ? write(advance(3)[2], "\n")
    """
    assert run(in_main(body)).out == "key\n8\n"


def test_examples_in_the_docs():
    examples.run_commands("python.md")
