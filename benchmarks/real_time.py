"""Pauses, timer lateness, memory and cost of the real-time collector, beside its alternatives.

usage: python benchmarks/real_time.py [ECG_RECORD...]
"""

import re
import sys
from pathlib import Path

import measure

PROGRAMS = measure.HERE / "in_conicon"
MODES = ("realtime", "throughput")


def command(path, mode, *arguments, flags=()):
    *start, compiled = measure.conicon(path, options=("--gc", mode))
    return [*start, *flags, compiled, *arguments]


def figures(report, noun):
    """The 99th and 99.9th percentiles and the worst, in milliseconds."""
    line = next(line for line in report.decode().splitlines() if noun in line)
    return [float(figure) for figure in re.findall(r"([\d.]+) ms", line)[1:]]


def latency():
    print("| structures | collector | pause 99.9% | worst | timer late 99% | worst | CPU s | MB |")
    print("|---|---|---|---|---|---|---|---|")
    for live in (100_000, 2_000_000):
        path = PROGRAMS / "timer_under_load.icn"
        commands = {mode: command(path, mode, live, flags=("--stats",)) for mode in MODES}
        commands["asyncio"] = measure.python(measure.HERE / "peers" / "timer_under_load.py", live)
        for name, each in commands.items():
            run = measure.once(each)
            _, usual_pause, worst_pause = figures(run.errors, "pauses")
            usually_late, _, latest = figures(run.errors, "timers")
            times = " | ".join(
                f"{ms:.2f}" for ms in (usual_pause, worst_pause, usually_late, latest)
            )
            print(
                f"| {live:,} | {name} | {times} | {run.seconds:.1f} | {run.megabytes:.0f} |",
                flush=True,
            )


def memory():
    print("\n| peak MB | realtime | throughput |\n|---|---|---|")
    for name, unit, count in (
        ("steady_state", "lines", 10_000),
        ("steady_state", "lines", 100_000),
        ("waiting", "waiting processes", 50_000),
    ):
        runs = [measure.once(command(PROGRAMS / f"{name}.icn", mode, count)) for mode in MODES]
        print(
            f"| {count:,} {unit} | {runs[0].megabytes:.0f} | {runs[1].megabytes:.0f} |", flush=True
        )


def cost(records):
    print("\n| CPU s | realtime | throughput | ratio |\n|---|---|---|---|")
    jobs = [("100,000 sentences", PROGRAMS / "sentences.icn", [100_000], {})]
    for record in records:
        sample = measure.ROOT / "samples" / "ecg.icn"
        jobs.append((f"ECG {record.stem}", sample, [], {"stdin": record}))
    for title, path, arguments, options in jobs:
        ours, theirs = measure.best(*[command(path, mode, *arguments) for mode in MODES], **options)
        if ours.output != theirs.output:
            raise SystemExit(f"{title}: the two collectors give different output")
        ratio = ours.seconds / theirs.seconds
        print(f"| {title} | {ours.seconds:.2f} | {theirs.seconds:.2f} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    latency()
    memory()
    cost([*map(Path, sys.argv[1:])])
