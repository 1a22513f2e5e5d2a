"""Icon programs of any size, in the shapes that can make a compiler quadratic.

Each function takes a size and gives the text of each file, by name. The program is in main.icn.
"""

import re
from pathlib import Path

SHAPES = {}  # each with the smaller of the two sizes at which it is timed


def shape(title, size):
    def register(function):
        SHAPES[title] = function, size
        return function

    return register


def each(count, pattern):
    """The pattern on a line of its own for each number, which replaces `#`. `@` is the next."""
    lines = (pattern.replace("#", str(i)).replace("@", str(i + 1)) for i in range(count))
    return "".join(line + "\n" for line in lines)


def program(body, declarations=""):
    return {"main.icn": f"{declarations}procedure main(args)\n{body}\nend\n"}


def ordinary(lines):
    """The programs in icon/, over and over under new names."""
    paths = sorted(Path(__file__).parent.glob("icon/*.icn"))
    parts = []
    while sum(part.count("\n") for part in parts) < lines:
        text = paths[len(parts) % len(paths)].read_text()
        declared = re.findall(r"^(?:procedure|record) (\w+)|^global (.*)", text, re.MULTILINE)
        names = [name for pair in declared for name in re.findall(r"\w+", " ".join(pair))]
        parts.append(re.sub(rf"\b({'|'.join(names)})\b", rf"\1_{len(parts)}", text))
    return program(each(len(parts), "main_#()"), "".join(parts))


_CALLER = "procedure p#(x)\n" + "  x := g(x, #)\n" * 5 + "  return x\nend"


@shape("calls by name", 100)
def calls_by_name(n):
    return program("g := args[1]; g(1)", "invocable all\nglobal g\n" + each(n, _CALLER))


@shape("calls through a global", 100)
def calls_through_global(n):
    return program(each(n, "if *args = # then g := p#") + "g(1)", "global g\n" + each(n, _CALLER))


@shape("a table of procedures", 150)
def dispatch(n):
    handlers = each(n, "procedure p#(x)\n  return t[x[1]]([#, x]) | [x]\nend")
    return program("t := table()\n" + each(n, "t[#] := p#") + "t[1]([2])", "global t\n" + handlers)


@shape("one long procedure", 200)
def long_procedure(n):
    return program(each(n, "every i := (1 | #) to *args do if x := find(args[i], y) then y := x"))


@shape("many locals", 300)
def many_locals(n):
    return program("v0 := 0\n" + each(n, "v@ := (v# < *args) | []") + each(n, "write(image(v#))"))


@shape("locals that feed backwards in a loop", 300)
def backward_locals(n):
    return program("while read() do {\n" + each(n, "v# := v@") + f"v{n} := 1 }}; write(v0)")


@shape("many globals", 300)
def many_globals(n):
    users = each(n, "global g#\nprocedure p#()\n  g# := \\g@ | #\nend") + f"global g{n}\n"
    return program(each(n, "p#()") + f'g{n} := "s"', users)


@shape("many records", 150)
def many_records(n):
    records = each(
        n, "record r#(a, b, f#)\nprocedure p#(x)\n  x.a := r#(x.b, x)\n  return x.a\nend"
    )
    return program("L := []\n" + each(n, "put(L, r#())") + each(n, "p#(?L)"), records)


@shape("many lists that meet", 200)
def many_sites(n):
    users = each(n, "procedure p#()\n  put(g, [g[1]])\n  g := g[2]\nend")
    return program("g := []\n" + each(n, "p#()"), "global g\n" + users)


@shape("a chain of calls", 300)
def call_chain(n):
    chain = each(n, "global g#\nprocedure p#(x)\n  g# := x\n  return p@([x]) | x\nend")
    return program("p0(1)", chain + f"procedure p{n}(x)\n  return x\nend\n")


@shape("a chain of calls, all made from main too", 200)
def called_chain(n):
    chain = (
        each(n, "procedure p#(x)\n  return p@(x + 1)\nend") + f"procedure p{n}(x)\nreturn x\nend\n"
    )
    return program(each(n, "write(p#(1))"), chain)


@shape("a big case", 400)
def big_case(n):
    return program("write(case read() of {\n" + each(n, '"k#": *args + #') + "default: 0 })")


@shape("a long alternation", 500)
def long_alternation(n):
    return program("every write(\n" + each(n, '"k#" |') + "0)")


@shape("a long list of lists", 500)
def long_list(n):
    return program("write(*[\n" + each(n, '[#, "k#"],') + "0])")


@shape("a chain of links", 150)
def link_chain(n):
    files = {f"f{i}.icn": f"link f{i + 1}\nprocedure p{i}()\n  p{i + 1}()\nend\n" for i in range(n)}
    return files | {f"f{n}.icn": f"procedure p{n}()\nend\n"} | program("p0()", "link f0\n")


@shape("a chain of includes", 20)
def include_chain(n):
    lines = [each(20, f"global g{i}_#") + f'$include "f{i + 1}.icn"\n' for i in range(n)]
    files = {f"f{i}.icn": text for i, text in enumerate([*lines, ""])}
    return files | program("", '$include "f0.icn"\n')
