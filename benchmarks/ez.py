"""EZ: its speed beside Conicon's, the cost of opening a large workspace, and surviving kill -9.

usage: python benchmarks/ez.py [speed] [opening] [kills]

With no arguments, it does all three. The exit status is 1 if a target is missed.
"""

import random
import sys
import time

import measure

EZ = [sys.executable, "-m", "conicon", "ez"]
SLOWEST, SLOWEST_OPENING, KILLS = 5, 2, 200

# The same program in EZ and in Conicon.
PROGRAMS = {
    "loop, locals": (
        """procedure main() local i, sum = 0
              for (i = 1; i <= 10000000; i += 1) sum = (sum + i * 3) % 1000003
              write(sum, "\\n")
           end
           main()""",
        """procedure main(); local i, sum
              sum := 0
              every i := 1 to 10000000 do sum := (sum + i * 3) % 1000003
              write(sum)
           end""",
    ),
    "loop, globals": (
        """sum = 0
           for (i = 1; i <= 10000000; i += 1) sum += i
           write(sum, "\\n")""",
        """global i, sum
           procedure main()
              sum := 0
              every i := 1 to 10000000 do sum +:= i
              write(sum)
           end""",
    ),
    "loop in a process": (
        """join(create(procedure () local i = 0, sum = 0
              while (i < 10000000) { i += 1; if (i % 3 == 0) sum += i }
              write(sum, "\\n")
           end))""",
        """procedure main(); local i, sum
              i := sum := 0
              while i < 10000000 do { i +:= 1; if i % 3 = 0 then sum +:= i }
              write(sum)
           end""",
    ),
    "recursive calls": (
        """procedure fib(n) if (n < 2) return n; return fib(n - 1) + fib(n - 2) end
           write(fib(34), "\\n")""",
        """procedure fib(n); if n < 2 then return n; return fib(n - 1) + fib(n - 2); end
           procedure main(); write(fib(34)); end""",
    ),
    "calls in a loop": (
        """procedure add(a, b) return a + b end
           procedure main() local i, sum = 0
              for (i = 1; i <= 10000000; i += 1) sum = add(sum, i)
              write(sum, "\\n")
           end
           main()""",
        """procedure add(a, b); return a + b; end
           procedure main(); local i, sum
              sum := 0
              every i := 1 to 10000000 do sum := add(sum, i)
              write(sum)
           end""",
    ),
    "table updates": (
        """procedure main() local i, t
              for (i = 0; i < 1000; i += 1) t[i] = 0
              for (i = 1; i <= 5000000; i += 1) t[i % 1000] += i
              write(t[7], "\\n")
           end
           main()""",
        """procedure main(); local i, t
              t := table()
              every t[0 to 999] := 0
              every i := 1 to 5000000 do t[i % 1000] +:= i
              write(t[7])
           end""",
    ),
}

# These have no target. They show what saving, and frames as data, cost where they cost most.
COSTLY = {
    "a million entries": (
        """for (i = 1; i <= 1000000; i += 1) t[i] = i
           write(size(t), "\\n")""",
        """procedure main(); local i, t
              t := table()
              every i := 1 to 1000000 do t[i] := i
              write(*t)
           end""",
    ),
    "activation calls": (
        """procedure count() local n = 0 while (1) return n += 1 end
           next = table(count)
           while (next() < 500000) ;
           write(next(), "\\n")""",
        """procedure count(); suspend seq(); end
           procedure main(); local n
              every n := count() do if n > 500000 then break
              write(n)
           end""",
    ),
}


def scratch_file(name, text):
    path = measure.SCRATCH / name
    path.write_text(text + "\n")
    return path


def run_command(name, text, workspace):
    return [*EZ, "run", scratch_file(name, text), "--workspace", measure.SCRATCH / workspace]


def speed():
    """Whole runs. EZ compiles and checkpoints in its time, and Conicon is already compiled."""
    print(f"{'program':20}{'EZ s':>7}{'Conicon s':>11}{'ratio':>7}")
    ratios = {}
    for name, (in_ez, in_conicon) in (PROGRAMS | COSTLY).items():
        commands = (
            run_command("speed.ez", in_ez, "speed.ezw"),
            measure.conicon(scratch_file("speed.icn", in_conicon)),
        )
        rounds = []
        for _ in range(measure.REPEATS):
            (measure.SCRATCH / "speed.ezw").unlink(missing_ok=True)
            rounds.append([measure.once(command) for command in commands])
        if len({run.output.strip() for runs in rounds for run in runs}) > 1:
            raise SystemExit(f"{name}: the outputs differ")
        ours, theirs = (min(run.seconds for run in runs) for runs in zip(*rounds, strict=True))
        ratios[name] = ours / theirs
        print(f"{name:20}{ours:7.2f}{theirs:11.2f}{ratios[name]:7.2f}", flush=True)
    return max(ratios[name] for name in PROGRAMS) <= SLOWEST


def opening():
    """By the clock, so that waiting for the disk counts."""
    commands = {}
    for size in (1_000, 1_000_000):
        fill = f"for (i = 1; i <= {size}; i += 1) big[i] = i"
        measure.once(run_command("fill.ez", fill, f"{size}.ezw"))
        commands[size] = run_command("change.ez", "big[500] += 1", f"{size}.ezw")
    seconds = {size: [] for size in commands}
    for _ in range(3 * measure.REPEATS):
        for size, command in commands.items():
            began = time.perf_counter()
            measure.once(command)
            seconds[size].append(time.perf_counter() - began)
    small, large = map(min, seconds.values())
    print(f"open and change one of a thousand {small:.3f} s, of a million {large:.3f} s", end="")
    print(f": ratio {large / small:.2f}")
    return large / small <= SLOWEST_OPENING


def kills():
    """Kills the prompt as it starts, idles beside the tellers, or saves line after line."""
    sys.path[:0] = [str(measure.ROOT), str(measure.ROOT / "tests" / "ez")]
    from ez_crashes import Bank

    bank = Bank(EZ, measure.SCRATCH / "bank.ezw", measure.ENVIRONMENT)
    chance, faults = random.Random(8), []
    for _ in range(KILLS):
        bank.crash(chance, longest=1.6)
        faults += bank.faults()
    print(f"{KILLS} kills, {bank.interrupted_saves} of them inside a checkpoint:", end=" ")
    print(f"{len(faults)} faults in {bank.acknowledged} acknowledged statements", *faults, sep="\n")
    return not faults


def main(names):
    parts = {part.__name__: part for part in (speed, opening, kills)}
    if not set(names) <= set(parts):
        raise SystemExit(__doc__)
    results = [parts[name]() for name in names or parts]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
