"""Every operator and built-in function in a loop, here and in iconx.

usage: python benchmarks/operations.py [--native] [--worst N] [--milliseconds N] [PATTERN ...]

operations.txt lists them. A pattern is the name of a group, or a part of an operation's text.
Each operation is timed twice: with operands whose types the compiler can infer, and with operands
that may be anything. A time includes the loop, and the assignment of any result to a global.
"""

import argparse
import re
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

import measure

BATCH = 500
LIMIT, NATIVE_LIMIT = 5, 1.5  # times iconx's

# Conicon's `&time` is elapsed time, so a file in Icon gives both dialects the processor time.
CLOCK = "# dialect: icon\nprocedure milliseconds(); return &time; end\n"

# iconx counts time in steps of 10 ms, so a measurement begins and ends just after a step.
TIMING = """
   now := milliseconds(); while (start := milliseconds()) = now do case_{n}()
   turns := 0
   until (now := milliseconds()) - start >= {milliseconds} do {{ case_{n}(); turns +:= {batch} }}
   write((now - start) * 1000000 / turns, "\\n")
"""

# A large operand is made only when it is first used, since it slows each of iconx's collections.
SUPPORT = """
link clock
record point(x, y)
global sink, all_numerals, all_words, nowhere, null_device, text, shared, whole
procedure prepare()
   all_numerals := []; all_words := []
   every put(all_numerals, string(?(1 to 500, 100000)))
   every 1 to 500 do { s := ""; every 1 to 2 + ?7 do s ||:= ?&lcase; put(all_words, s) }
   nowhere := open("scratch", "w"); null_device := open("/dev/null", "w"); text := open("text")
   whole := repl("some words ", 30000)[1:300001]
end
procedure anything(x)
   static others
   initial others := [&null, -1, 0, 1, 0.5, "", '', [], set(), table(), point(), &input]
   return if \\whole then x else ?others
end
procedure numbers(n); L := []; every put(L, (1 to n) * 7919 % 1009); return L; end
procedure counts(L); t := table(0); every t[!L] := *t; return t; end
procedure with_accent(); static s; initial { s := whole; s[999] := char(233) }; return s; end
procedure long_queue(); static L; initial get(L := numbers(5000)); return L; end
procedure large_table(); static t; initial every (t := table(0))[1 to 20000] := 1; return t; end
procedure same(x); return x; end
procedure gather(x[]); return x; end
procedure upto3(); suspend 1 to 3; end
"""


@dataclass
class Operation:
    group: str
    ours: str
    theirs: str
    nanoseconds: tuple[int, int, int] = (0, 0, 0)  # in iconx, here with types, and here without

    @property
    def ratios(self):
        iconx, *here = self.nanoseconds
        return [each / iconx for each in here]

    def __str__(self):
        times = "".join(f"{each:9}" for each in self.nanoseconds)
        return times + "".join(f"{each:8.1f}" for each in self.ratios) + f"  {self.ours}"


def read_list():
    """The value of each operand, and the operations."""
    operands, operations, group = {}, [], None
    for line in (measure.HERE / "operations.txt").read_text(encoding="utf-8").splitlines():
        if not line or line.startswith("#"):
            continue
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            group = heading[1]
        elif group is None:
            name, value = line.split(" = ", 1)
            operands[name] = value
        else:
            for entry in line.split(" ¦ "):
                ours, _, theirs = entry.partition("  ⇒  ")
                operations.append(Operation(group, ours, theirs or ours))
    return operands, operations


def program(cases, operands, milliseconds):
    """Prints the nanoseconds for each case, which is an expression and whether to hide types."""
    timings, procedures = "", ""
    for n, (expression, is_untyped) in enumerate(cases):
        used = sorted(operands.keys() & re.findall(r"\w+", expression))
        wrapper = "anything" if is_untyped else ""
        values = "".join(f"   {name} := {wrapper}({operands[name]})\n" for name in used)
        keeps_result = ":=" not in expression and not expression.startswith("every")
        loop = f"   every k := 1 to {BATCH} do {'sink := ' * keeps_result}({expression})\n"
        procedures += f"procedure case_{n}()\n{values}{loop}end\n"
        timings += TIMING.format(n=n, milliseconds=milliseconds, batch=BATCH)
    by_name = "invocable all\n" * any('"(' in expression for expression, _ in cases)
    return f"{by_name}{SUPPORT}{procedures}procedure main()\n   prepare(){timings}end\n"


def time_group(group, operations, operands, milliseconds, back_end):
    def nanoseconds(command_for, cases, **options):
        path = measure.SCRATCH / f"{group}.icn"
        path.write_text(program(cases, operands, milliseconds))
        command = command_for(path, directory=measure.SCRATCH, **options)
        run = measure.once(command, directory=measure.SCRATCH, weigh=False)
        return [int(word) for word in run.output.split()]

    dialect = "icon" if operations[0].ours is operations[0].theirs else "conicon"
    theirs = nanoseconds(measure.iconx, [(each.theirs, False) for each in operations])
    cases = [(each.ours, is_untyped) for each in operations for is_untyped in (False, True)]
    ours = nanoseconds(measure.conicon, cases, options=("--dialect", dialect, *back_end))
    for each, *times in zip(operations, theirs, ours[::2], ours[1::2], strict=True):
        each.nanoseconds = tuple(times)


def summary(title, operations, limit):
    typed, untyped = zip(*[each.ratios for each in operations], strict=True)
    means = " | ".join(f"{measure.geometric_mean(each):.2f}×" for each in (typed, untyped))
    over = sum(max(each.ratios) > limit for each in operations)
    worst = max(operations, key=lambda each: max(each.ratios))
    shown = worst.ours.replace("|", "\\|")
    return (
        f"| {title} | {len(operations)} | {means} | {over} | {max(worst.ratios):.1f}×, `{shown}` |"
    )


def main():
    parser = argparse.ArgumentParser(usage=__doc__.split("usage: ")[1])
    parser.add_argument("patterns", nargs="*")
    parser.add_argument("--native", action="store_true", help="in place of bytecode")
    parser.add_argument("--worst", type=int, help="list only this many operations")
    parser.add_argument("--milliseconds", type=int, default=20, help="for each loop")
    arguments = parser.parse_args()
    operands, operations = read_list()
    groups = {each.group for each in operations}
    chosen = [
        each
        for each in operations
        if not arguments.patterns
        or any(p == each.group if p in groups else p in each.ours for p in arguments.patterns)
    ]
    if not chosen:
        parser.error("no operation matches")
    (measure.SCRATCH / "text").write_text("a line of some thirty characters\n" * 20_000)
    (measure.SCRATCH / "clock.icn").write_text(CLOCK)
    measure.once(["icont", "-s", "-c", "clock.icn"], directory=measure.SCRATCH)
    back_end, limit = (["--native"], NATIVE_LIMIT) if arguments.native else ([], LIMIT)
    rows = []
    for group, members in groupby(chosen, attrgetter("group")):
        time_group(group, members := [*members], operands, arguments.milliseconds, back_end)
        rows.append(summary(group, members, limit))
    print(" iconx ns typed ns  untyped   typed untyped")
    print(*sorted(chosen, key=lambda each: -max(each.ratios))[: arguments.worst], sep="\n")
    print(f"\n| group | operations | typed | untyped | above {limit}× | the worst |")
    print("|---|---|---|---|---|---|", *rows, summary("all", chosen, limit), sep="\n")


if __name__ == "__main__":
    main()
