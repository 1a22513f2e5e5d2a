"""Seeded random goal-directed programs, and their comparison with iconx.

`python tests/support/random_programs.py FIRST COUNT` compares many, and `--help` has its options.
Each is a procedure with helpers of its own, and several share a file, because starting processes
costs more than they do.
"""

import argparse
import os
import random
import re
import shlex
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

import harness
from random_walks import Walk

from conicon.artifacts import pyc

PER_FILE = 10
BUILDS = {"optimised": True, "O0": False}
TCC = Path(__file__).resolve().parent / "tcc" / "cc"

# What each type of expression may be. In a form, a letter stands for an expression of a type,
# the capital for a variable of that type, x for any expression, and p for a position.
# A string may grow while `!` goes through it, and double on each turn of a loop: hence the limits.
FORMS = {
    "i": """
        (<i> + <i>) ; (<i> - <i>) ; (<i> * <i> % 1000) ; (<i> / (0 ~= <i>)) ; (<i> % (0 ~= <i>))
        (<i> < <i>) ; (<i> <= <i>) ; (<i> = <i>) ; (<i> ~= <i>) ; (<i> > <i>) ; (<i> >= <i>)
        (<p> to <p>) ; (<p> to <p> by -1) ; (<p> to <p> by (2 | -2)) ; (*<s>) ; (*<l>) ; abs(<i>)
        (<I> +:= <i>) ; (<I> -:= <i>) ; (<I> <:= <i>) ; (<I> >:= <i>) ; <l>[<p>] ; (!<l>) ; (?<l>)
        get(Q) ; pull(Q) ; integer(<s>) ; integer(<r>) ; iand(<i>, <i>) ; ishift(<i>, <p>) ; (-<i>)
        upto(<c>) ; many(<c>) ; any(<c>) ; find(<s>) ; match(<s>) ; pos(<p>) ; .&pos ; (&pos := <p>)
        find(<s>, <s>) ; upto(<c>, <s>, <p>) ; many(<c>, <s>, <p>, <p>) ; match(<s>, <s>, <p>)
        (?9) ; ("7" + <i>) ; member(T, <i>) ; (*T) ; ord(<s>[1]) ; (seq(<p>) \\ 3) ; ("+"(<i>, <i>))
        "*"(<i>, <i>) ; (abs | integer | 1 | -1)(<i>, <i>) ; (proc("-", 2) ! [<i>, <i>]) ; .K
        variable("i" | "j") ; (variable("j") := <i>) ; (variable("i" | "j") +:= <i>)
        most(<i>, <i>) ; sum(<i>, 2) ; upwards(<p>) ; larger(<i>, <i>) ; (sum(i, j) + (i := <i>))
        (.most)(<i>, <i>, <i>) ; (most ! <l>) ; ((.first)(<i>, <s>) + 1) ; (twice(<i>) := <i>)
        (<x> + 1) ; (<x> * <x>) ; (<x> < <x>) ; (<x> = 2) ; (@create <i>)
        (|@(k := create <i>) \\ 2) ; { k := create <i>; @k; (@k | @^k | *k) }
        (@create @create <i>) ; (w := upto | many, w(<c>)) ; (y := proc("find", 0), y(<s>, <s>))
        1(!(u := [<i>, 5, 6]), push(u, 0), <x>) ; (!(u := [1, 2, 3]) := (push(u, 0), <i>))
        1(!(v := [<i>, 5, 6, 7]), (get | pull)(v), <x>) ; (!(v := [1, 2, 3]) + (<i> | pop(v)))
    """,
    "r": """
        (<r> + <i>) ; (<i> - <r>) ; (<r> * 0.5) ; (<r> / 4) ; (<r> < <i>) ; (<i> = <r>) ; real(<i>)
    """,
    "s": """
        (<s> || <s>)[1:(9 | 0)] ; (<s> || <i>) ; (<S> ||:= <s>[1]) ; <s>[<p>] ; <s>[<p>:<p>]
        <s>[<p>+:<p>] ; (!<s> \\ 9) ; (?<s>) ; (<s> == <s>) ; (<s> ~== <s>) ; (<s> << <s>)
        tab(<p>) ; move(<p>) ; tab(upto(<c>)) ; tab(many(<c>)) ; tab(any(<c>)) ; tab(find(<s>))
        tab(upto(<c>) | 0) ; tab(many(<c>) | any(<c>)) ; tab(0) ; move(1) ; tab(match(<s>))
        (left | right)(<s>, 3) ; (.tab)(<p>) ; (.move ! [<p>]) ; blanks() ; token(<s>) ; anything()
        (f := left | right | ![center], f(.gs, 3)) ; (m := proc("tab", 0) | move, m(<p>))
        first_word(<s>) ; (<S> ||:= first_word(s)[1])
        (token("a" | "b") || blanks()) ; (case <s> of { "a" | "ab": <s>; <s>: <s>; default: <s> })
        (=<s>) ; .&subject ; reverse(<s>) ; left(<s>, 3) ; type(<x>) ; map(<s>, "ab", "ba")
        (<S> ?:= <s>) ; trim(<s>, <c>) ; right(<i>, 4) ; repl(<s>, 2) ; (<i> == <s>)
        (s[<p>] :=: s[<p>]) ; ((!gs :=: ?gs) \\ 9) ; (s[<p>:<p>] <-> gs[<p>]) ; string(<i>)
    """,
    "c": "(<c> ++ <c>) ; (<c> -- <c>) ; cset(<s>) ; (~<c>)",
    # These keep their lengths. What `!` makes of a list that both grows and shrinks depends on how
    # iconx lays it out, so u only grows, v only shrinks, and `random_walks` has the mixtures.
    "l": """
        [<i>, <i>] ; <l>[<p>:<p>] ; (<l> ||| <l>)[1:(5 | 0)] ; sort(<l>) ; copy(<l>) ; list(2, <i>)
        copy(put(grown(Q), <i>)) ; copy(push(grown(Q), <i>))
    """,
    "x": """
        <i> ; <i> ; <s> ; <s> ; <r> ; <l> ; (not <x>) ; (<x> === <x>) ; (<x> ~=== <x>) ; (\\<x>)
        (/<X>) ; (/<X> := <x>) ; writes(" ", <i>) ; (every <x>) ; (every <x> do <x>)
        (every <x> do { <x>; if <x> then next; <x> })
        (<s> ? { <x>; while tab(upto(c)) do { show(tab(many(c))); fuel() | break; <x> }; .&pos })
        (<s> ? until pos(0) do { <x>; tab(upto('ab')) | break; tab(many('ab')); fuel() | break })
        (<s> ? every <p> do { tab(upto(V)) & show(tab(many(V))) & <x>; show(&pos) })
        (<s> ? while fuel() do { show(many(c)); show(tab(upto(c))) | break; tab(many(c)) })
        (<s> ? while (s := tab(upto('a '))) & show(s || tab(many('a '))) & fuel() do <x>)
    """,
}
ANY_TYPE = """
    (<t> | <t>) ; (<t> | <t>) ; (<t> | <t> | <t>) ; (<x> & <t>) ; (<x>, <t>) ; { <x>; <t> }
    (if <x> then <t>) ; (if <x> then <t> else <t>) ; (<t> \\ (0 to 2)) ; (<t> \\ 1) ; (|<t> \\ 3)
    (<T> := <t>) ; (<T> <- <t>) ; (<W> :=: <W>) ; (<W> <-> <W>) ; <T> ; <T> ; (. <t>) ; (\\<t>)
    (<s> ? <t>) ; (<s> ? (<x> & <t>)) ; (case <i> of { <i>: <t>; 1 | 2: <t>; default: <t> })
    (every <x> do if <x> then break <t>) ; (while fuel() & <x> do { <x>; if <x> then break <t> })
    (until not fuel() | <x> do <s> ? (if <x> then next else break <t>)) ; (1 to 2)(<t>, <t>)
    1(<t>, <x>) ; <call> ; <call> ; <call>
"""
LEAVES = {
    "i": "0 ; 1 ; 2 ; 3 ; -1 ; 7 ; i ; j ; gi",
    "p": "0 ; 1 ; 1 ; 2 ; 2 ; 3 ; 4 ; -1 ; -2 ; (i % 4) ; (1 | 3)",
    "r": "0.5 ; 2.0 ; -1.25",
    "s": '"" ; "a" ; "ab" ; "abcab" ; "12" ; "b a" ; s ; gs',
    "c": "'a' ; 'ab' ; &letters ; &digits ; V ; (~'b') ; (~'a ')",
    "l": "[] ; [1, 2, 3] ; l ; gl",
    "x": "&null ; &fail ; x ; gx ; 1",
}
VARIABLES = {
    "i": """
        i ; j ; gi ; i ; R.n ; l[<p>] ; gl[<p>] ; T[<i>] ; (i | j) ; (!l) ; (if <x> then i else gi)
    """,
    "r": "r ; R.v",
    "s": "s ; gs ; s ; R.w ; s[<p>] ; gs[<p>:<p>] ; R.w[<p>] ; (s | gs)",
    "w": "s ; gs ; R.w ; (s | gs)",
    "c": "c",
    "l": "l ; gl",
    "x": "x ; gx ; R.o ; U[<x>]",
}
PRELUDE = """
record cell(n, v, w, o)
global tank
procedure fuel(); return 0 < (tank -:= 1); end
procedure grown(l); if *l < 6 then return l; end
procedure most(n, others[]); every n <:= !others; return n; end
procedure first(x); return x; end
procedure twice(n); static kept; kept := n; suspend kept | kept; end
procedure blanks(); static c; initial c := ' ' ++ 'c'; suspend "" | tab(many(c)); end
procedure token(s); suspend 2(blanks(), =s); end
procedure sum(a, b); a +:= b; return a; end
procedure larger(a, b); if a > b then return a; end
procedure upwards(n); local k; /k := 0; suspend k | (1 to 2); if n > 1 then return n; end
procedure first_word(s); s ? { tab(many(' ')); suspend tab(upto(' ') | 0) }; end
procedure anything(); suspend tab(&pos to *&subject + 1) \\ 3; end
procedure show(x)
   if type(x) ~== "list" then return writes(" ", image(x))
   writes(" ["); every writes(image(!x), ",")
   return writes("]")
end
"""


def _choices(text):
    return [form.strip() for line in text.strip().splitlines() for form in line.split(" ; ")]


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.seed = seed
        self.helpers = []

    def expression(self, kind, depth):
        pick = self.random.choice
        if kind.isupper():
            form = pick(_choices(VARIABLES[kind.lower()]))
            return self.fill(form, kind.lower(), min(depth - 1, 1))
        if depth <= 0 or kind == "p" or self.random.random() < 0.08:
            return pick(_choices(LEAVES[kind]))
        forms = ANY_TYPE if self.random.random() < 0.45 else FORMS[kind]
        return self.fill(pick(_choices(forms)), kind, depth - 1)

    def fill(self, form, kind, depth):
        if form == "<call>":
            return self.call(kind, depth)
        # A swap of overlapping substrings makes iconx read outside the string.
        form = form.replace("<W>", "<W>" if kind == "s" else "<T>")
        pieces = form.replace("<t>", f"<{kind}>").replace("<T>", f"<{kind.upper()}>").split("<")
        text = pieces[0]
        for piece in pieces[1:]:
            is_hole = piece[:1].isalpha() and piece[1:2] == ">"
            text += self.expression(piece[0], depth) + piece[2:] if is_hole else "<" + piece
        return text

    def call(self, kind, depth):
        ending = self.random.choice(
            ["return <t>", "suspend <t>", "suspend <t> do <x>; return <t>", "<s> ? suspend <t>"]
        )
        body = self.fill("<x>; " + ending, kind, min(depth, 2))
        name = f"h{len(self.helpers)}_{self.seed}"
        self.helpers.append(self.procedure(name, "i, s", body))
        form = self.random.choice(["{}(<i>, <s>)"] * 4 + ["(.{})(<i>, <s>)", "({} ! [<i>, <s>])"])
        return self.fill(form.format(name), kind, depth - 1)

    def procedure(self, name, parameters, body):
        start = "j := 2; r := 1.5; c := 'b'; l := [4, 5, 6]"
        statics = "static K, V; initial { K := 4; V := 'a' ++ &digits }"
        return f"procedure {name}({parameters})\n{statics}\n{start}\n{body}\nend\n"

    def program(self):
        lines = [
            'i := 1; s := "hello"; gi := 5; gs := "abba"; gl := [7, 8]; &random := 1; tank := 16',
            'R := cell(3, 0.25, "word"); T := table(0); U := table(); Q := [4, 9]',
        ]
        for _ in range(3):
            expression = self.expression(self.random.choice("iisslrx"), self.random.randint(3, 5))
            lines.append(f'"abc ab 12" ? every show({expression} \\ 12); write()')
        lines.append("every show(i | j | s | l | x | gi | gs | gl | gx | R.n | R.w | sort(T, 3))")
        lines.append(f"walk_{self.seed}()")
        text = self.procedure(f"p_{self.seed}", "", "\n".join(lines)) + "".join(self.helpers)
        own = ["gi", "gs", "gl", "gx", "R", "T", "U", "Q"]
        text = f"global {', '.join(own)}\n{text}"
        return (
            re.sub(rf"\b({'|'.join(own)})\b", rf"\1_{self.seed}", text) + Walk(self.seed).source()
        )


def source_for(seeds):
    """Its argument is the number of programs to skip."""
    calls = "".join(
        f'if skipped <= {place} then {{ write("\\n#{seed}"); p_{seed}() }}\n'
        for place, seed in enumerate(seeds)
    )
    programs = "".join(_Writer(seed).program() for seed in seeds)
    return f"procedure main(args)\nskipped := integer(args[1]) | 0\n{calls}end\n{PRELUDE}{programs}"


def _comparable(outcome):
    """An error is compared by its number, line and text.

    A substring that has outlived its string is read earlier here, so error 205 has no line.
    """
    report = outcome.err.splitlines()[:4]
    return bool(outcome.status), outcome.out, report[:2] if "205" in "".join(report[:2]) else report


def _build_both(source, optimize):
    """Makes `oracle` and `test.pyc` in the current directory."""
    name, text = "test.icn", source.encode("latin-1")
    Path(name).write_bytes(text)
    translated = harness.execute(["icont", "-s", "-o", "oracle", name])
    assert translated.status == 0, translated.err
    ours = harness.compilation(source, "icon", optimize, name, scheduling="virtual")
    Path("test.pyc").write_bytes(pyc.build(ours.image, name, {name: text}, ours.options))


def _file_agrees(seeds, optimize):
    """An error ends a run, so the file is run again from the next program until all have run."""
    _build_both(source_for(seeds), optimize)
    done = 0
    while done < len(seeds):
        expected = harness.execute(["./oracle", done])
        actual = harness.conicon("run", "--virtual-time", "test.pyc", done)
        if _comparable(actual) != _comparable(expected):
            return False
        started = expected.out.count("\n#")
        assert started, expected.err
        done += started
    return True


def disagreements(seeds, optimize=True):
    """The seeds whose programs behave differently here and in iconx.

    If they differ only when they share a file, all are blamed.
    """
    seeds = list(seeds)
    if _file_agrees(seeds, optimize):
        return []
    return [seed for seed in seeds if not _file_agrees([seed], optimize)] or seeds


def campaign(seeds, builds):
    """Reports each failure as it is found, and gives the seeds that failed."""
    failed = set()
    for start in range(0, len(seeds), PER_FILE):
        together = seeds[start : start + PER_FILE]
        for build in builds:
            try:
                blamed = disagreements(together, BUILDS[build])
            except Exception:  # a hang or a fault in the compiler must not end a long campaign
                traceback.print_exc()
                blamed = together
            for seed in blamed:
                print(f"seed {seed} fails ({build})", flush=True)
            failed.update(blamed)
    return failed


def main():
    parser = argparse.ArgumentParser(description="Compares random programs with iconx.")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="the number of programs")
    parser.add_argument("--only", choices=BUILDS, help="build each program one way, and not both")
    parser.add_argument("--native", action="store_true", help="compile to native code")
    parser.add_argument("--tcc", action="store_true", help="the same, but quickly, with tcc")
    chosen = parser.parse_args()
    if chosen.tcc:
        if not shutil.which("tcc"):
            parser.error("--tcc needs tcc: apt install tcc")
        os.environ["CC"] = shlex.quote(str(TCC))
    if chosen.native or chosen.tcc:
        os.environ["CONICON_NATIVE"] = "1"
    harness.may_fork = True
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        os.environ.update(CONICON_CACHE=directory, PYTHONPATH=str(harness.ROOT))
        seeds = range(chosen.first, chosen.first + chosen.count)
        failed = campaign(seeds, [chosen.only] if chosen.only else BUILDS)
    print(f"{len(seeds) - len(failed)} of {len(seeds)} programs agree with iconx")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
