"""Timed reads beside asyncio's, as whole-process CPU time.

usage: python benchmarks/deadlines.py [deadlines | timeouts]

`within` is set beside asyncio.timeout, and a race with `sleep` beside asyncio.wait_for.
"""

import sys

import measure

COUNT = 100_000
SPELLINGS = {
    "deadlines": {
        "read": "`read(s) within t`",
        "procedure": "`line_from(s) within t`",
        "steps": '`(="n" & read(s)) within t`',
        "match": '`2(="n", advance(many(&digits)), ="\\n") within t`',
    },
    "timeouts": {
        "read": "`\\(read(s) ! sleep(t))`",
        "procedure": "`(sleep(t) & stop()) ! line_from(s)`",
        "steps": '`(="n" & read(s)) ! sleep(t)`',
        "match": '`(="n" ! sleep(t)) & read(s)`',
        "computed": "`read(s) ! sleep(t / 2.5 + *L)`",
        "short": "`\\(read(s) ! sleep(2))`",
        "hidden": "`read(s) ! pause(t)`, where a procedure sleeps",
        "unknown": "`read(s) ! { n +:= 1; sleep(t) }`",
    },
}


def times_as_fast(program, *arguments):
    ours, theirs = measure.best(
        measure.conicon(measure.HERE / "in_conicon" / f"{program}.icn", *arguments, str(COUNT)),
        measure.python(measure.HERE / "peers" / "deadlines.py", program, *arguments, str(COUNT)),
    )
    if ours.output != theirs.output:
        raise SystemExit(f"{arguments}: the output differs from that of its peer")
    return theirs.seconds / ours.seconds


def main(programs):
    print("| times as fast as asyncio | input has arrived | it must wait |\n|---|---|---|")
    for program in programs:
        for spelling, title in SPELLINGS[program].items():
            speeds = [times_as_fast(program, spelling, supply) for supply in ("arrived", "waits")]
            print(f"| {title} | {speeds[0]:.1f} | {speeds[1]:.1f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SPELLINGS)
