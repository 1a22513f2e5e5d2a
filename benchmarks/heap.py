"""What the real-time collector costs on ordinary heaps, while a timer process runs.

usage: python benchmarks/heap.py [--scale FACTOR] [JOB...]

Each job runs with both collectors. If the cost is linear, `--scale 4` leaves the ratios alone.
Set CONICON_PURE_PYTHON=1 to measure an installation that has no C extensions.
"""

import argparse

import measure

PROGRAM = measure.HERE / "in_conicon" / "heap_jobs.icn"

# For each procedure of the program: its size, and what it does.
JOBS = {
    "waiting": (20_000, "{:,} processes that each wait for one item"),
    "trees": (20, "building and dropping {:,} binary trees of depth 14"),
    "copies": (20_000, "100 copies of a table of {:,} keys"),
    "draws": (20_000, "`?s` once for each member of a set of {:,}"),
    "big_table": (300_000, "filling and updating a table of {:,} keys"),
    "short_lists": (400_000, "a list of {:,} short lists"),
    "graph": (40_000, "4 random graphs of {:,} vertices"),
    "rings": (60_000, "10 doubly linked rings of {:,} records"),
    "chains": (200_000, "4 chains of {:,} records"),
    "queue": (400_000, "{:,} records through a list used as a queue"),
    "linked_queue": (800_000, "{:,} records through a linked queue"),
    "knots": (300_000, "{:,} small cycles that outlive the nursery"),
    "string_sets": (100_000, "filling two sets of {:,} strings, and their algebra"),
    "table_of_lists": (200_000, "{:,} values into a table of lists"),
    "sorting": (200_000, "sorting {:,} integers"),
    "brief_processes": (40_000, "{:,} short-lived processes"),
    "coexpressions": (20_000, "{:,} short-lived co-expressions"),
    "relay": (5_000, "a relay of {:,} processes"),
    "abandoned": (10_000, "{:,} processes that wait for ever, and are dropped"),
    "list_copies": (100_000, "200 copies of a list of {:,} records"),
    "algebra": (50_000, "20 times `++`, `**` and `--` on sets of {:,} integers"),
}


def language_of_loops():
    question = "from conicon.runtime.collector.loops import loops; print(type(loops))"
    return "C" if b"c_loops" in measure.once(measure.python("-c", question)).output else "Python"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    options = parser.parse_args()
    if unknown := [name for name in options.jobs if name not in JOBS]:
        parser.error(f"there is no job called {unknown[0]}")
    commands = [
        measure.conicon(PROGRAM, options=("--gc", mode)) for mode in ("realtime", "throughput")
    ]
    print(f"The collector's loops are in {language_of_loops()}.\n")
    print("| job | real-time, s | throughput, s | ratio | real-time, MB | throughput, MB |")
    print("|---|---|---|---|---|---|")
    ratios = []
    for name in options.jobs or JOBS:
        size, title = JOBS[name]
        size = int(size * options.scale)
        ours, theirs = measure.best(*[[*command, name, size] for command in commands])
        if ours.output != theirs.output or not ours.output:
            raise SystemExit(f"{name}: the collectors give {ours.output} and {theirs.output}")
        ratios.append(ours.seconds / theirs.seconds)
        print(
            f"| {title.format(size)} | {ours.seconds:.2f} | {theirs.seconds:.2f} "
            f"| {ratios[-1]:.2f} | {ours.megabytes:.0f} | {theirs.megabytes:.0f} |",
            flush=True,
        )
    print(f"\ngeometric mean {measure.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
