"""Every speed target in one table, as whole-process CPU time beside its peer in the same run.

usage: python benchmarks/speed.py [DIRECTORY_OF_OTHER_ICON_PROGRAMS]
"""

import random
import sys
from pathlib import Path

import compiling
import ecg
import expecting
import icon_programs
import measure
import prompt
import scaling

PROGRAMS = measure.HERE / "in_conicon"
PEERS = measure.HERE / "peers"


def row(work, peer, target, figure, is_met):
    print(f"| {work} | {peer} | {target} | {figure} | {'yes' if is_met else 'no'} |", flush=True)


def side_by_side(ours, theirs, **options):
    runs = measure.best(ours, theirs, **options)
    if runs[0].output != runs[1].output:
        raise SystemExit(f"{ours}: the output differs from that of its peer")
    return runs[0].seconds / runs[1].seconds


def icon(title, paths):
    results = [*icon_programs.comparisons(paths)]
    mean = measure.geometric_mean([each.ratio for each in results])
    worst = max(results, key=lambda each: each.ratio)
    row(f"{len(results)} {title}, geometric mean", "iconx", "≤ 1.0×", f"{mean:.2f}×", mean <= 1)
    row(
        f"the slowest of them: {worst.name}",
        "iconx",
        "≤ 2.0×",
        f"{worst.ratio:.2f}×",
        worst.ratio <= 2,
    )
    empty = measure.once(measure.python("-c", "pass")).megabytes
    memory = max((each.ours.megabytes - empty) / each.theirs.megabytes for each in results)
    row(
        "their peak memory beyond Python's, at most", "iconx", "≤ 3×", f"{memory:.1f}×", memory <= 3
    )


def word_count():
    rng = random.Random(0)
    words = ["".join(rng.choices("etaoinshrdlu", k=rng.randint(1, 9))) for _ in range(5000)]
    text = measure.SCRATCH / "words.txt"
    with text.open("w") as file:
        for _ in range(130_000):
            file.write(" ".join(rng.choices(words, k=11)) + rng.choice(["\n", ",\n", ".\n"]))
    commands = measure.conicon(PROGRAMS / "word_count.icn"), measure.iconx(PEERS / "word_count.icn")
    ratio = side_by_side(*commands, stdin=text)
    row("word count by stream scanning, 9 MB", "iconx", "≤ 1.5×", f"{ratio:.2f}×", ratio <= 1.5)


def processes():
    for command, work, peer, goal in (
        ("round_trips 200000", "round trips between two processes", "asyncio.Queue", 4),
        ("pipeline 1000000", "a million values through a pipeline", "asyncio.Queue", 3),
        ("echo 20000", "`read(s) ! sleep(t)`, from `cat`", "asyncio.wait_for", 1),
    ):
        name, count, *rest = command.split()
        ours = measure.conicon(PROGRAMS / f"{name}.icn", count, *rest)
        speed = 1 / side_by_side(ours, measure.python(PEERS / "queues.py", name, count))
        row(
            work,
            peer,
            f"{goal}× as fast" if goal > 1 else "faster",
            f"{speed:.1f}× as fast",
            speed >= goal,
        )


def devices():
    half, whole = prompt.compare(25), prompt.compare(50)
    growth = whole.ours.seconds / half.ours.seconds
    figure = f"{1 / whole.ratio:.1f}× as fast; {growth:.1f}× the time for 25 MB"
    is_met = whole.ratio < 1 and growth < 3
    row("a prompt after 50 MB on a pseudo-terminal", "pexpect", "faster, linear", figure, is_met)
    half, whole = expecting.after_flood(25), expecting.after_flood(50)
    growth = whole.ours.seconds / half.ours.seconds
    extra = whole.ours.megabytes - half.ours.megabytes
    figure = f"{1 / whole.ratio:.1f}× as fast; {growth:.1f}× the time and {extra:+.0f} MB for 25 MB"
    is_met = whole.ratio < 1 and growth < 3 and extra < 2
    work = "`expect` with three patterns after 50 MB"
    row(work, "pexpect, tuned", "faster, linear, flat memory", figure, is_met)
    speed = 1 / expecting.exchanges().ratio
    work, figure = "10,000 exchanges with a shell", f"{speed:.1f}× as fast"
    row(work, "pexpect, no delays", "1.5× as fast", figure, speed >= 1.5)
    if ecg.DATA.exists():
        rate = ecg.samples_per_second()
        row("ECG sample on record 100", "", "150,000 a second", f"{rate:,.0f}", rate >= 150_000)


def start_up():
    path = measure.SCRATCH / "hello.icn"
    path.write_text('procedure main()\n   write("hello\\n")\nend\n')
    command = measure.python("-c", "from conicon.cli import main; main()", "run", path)
    measure.once(command)
    ours, theirs = measure.best(command, measure.python("-c", "pass"), repeats=30, weigh=False)
    ratio = ours.seconds / theirs.seconds
    row("starting a cached program", "`python -c pass`", "≤ 2.5×", f"{ratio:.2f}×", ratio <= 2.5)


def compile_times():
    for title, target, seconds, _ in compiling.times():
        if target:
            row(f"compiling {title}", "", f"≤ {target} s", f"{seconds:.2f} s", seconds <= target)


def growth():
    title, ratio = max(scaling.ratios(), key=lambda pair: pair[1])
    work = f"ten times the size, the worst of {len(scaling.JOBS)}: {title}".replace("|", "\\|")
    row(work, "itself", "linear (≤ 20×)", f"{ratio:.1f}×", ratio <= 20)


def main(directories):
    print("| work | peer | target | measured | met |\n|---|---|---|---|---|")
    icon("Icon programs of our own", icon_programs.own_programs())
    for directory in directories:
        icon("other Icon programs", sorted(Path(directory).resolve().glob("*.icn")))
    word_count()
    processes()
    devices()
    start_up()
    compile_times()
    growth()


if __name__ == "__main__":
    main(sys.argv[1:])
