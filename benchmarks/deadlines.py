"""Timed reads with `within`, beside asyncio.timeout, as whole-process CPU time.

usage: python benchmarks/deadlines.py
"""

import measure

COUNT = 100_000
SPELLINGS = {
    "read": "`read(s)`",
    "procedure": "a procedure that returns `!s`",
    "steps": '`="n" & read(s)`',
    "match": '`2(="n", advance(many(&digits)), ="\\n")`, beside one `readline` and a regex',
}


def times_as_fast(*arguments):
    ours, theirs = measure.best(
        measure.conicon(measure.HERE / "conicon" / "deadlines.icn", *arguments),
        measure.python(measure.HERE / "peers" / "deadlines.py", *arguments),
        repeats=2,
    )
    if ours.output != theirs.output:
        raise SystemExit(f"{arguments}: the output differs from that of its peer")
    return theirs.seconds / ours.seconds


def main():
    print("| under the deadline | input has arrived | it must wait |\n|---|---|---|")
    for spelling, title in SPELLINGS.items():
        speeds = [times_as_fast(spelling, supply, str(COUNT)) for supply in ("arrived", "waits")]
        print(f"| {title} | {speeds[0]:.1f}× as fast | {speeds[1]:.1f}× as fast |", flush=True)


if __name__ == "__main__":
    main()
