"""Finding a prompt after a flood of output on a pseudo-terminal, here and in pexpect.

usage: python benchmarks/prompt.py

The figures are the searching program's own CPU time, start-up included, without that of the
command that prints. Both searches have a timeout.
"""

from dataclasses import dataclass

import measure

MEGABYTE = 1_000_000

CONICON = """
procedure main(args)
  s := spawn(args[1])
  write(\\(SEARCH ! sleep(600000)))
end
"""
SEARCHES = {
    "skippast": 'skippast("ready> ", s)',
    "find": '(advance(find("ready> ", s), s) & probe(8, s))',
}

# Exact search in a small window, large reads and no pauses: the quickest settings found.
PEXPECT = """
import os, sys, pexpect
child = pexpect.spawn("/bin/sh", ["-c", sys.argv[1]], timeout=600, maxread=65536, use_poll=True)
child.delayafterread = None
child.expect_exact("ready> ", searchwindowsize=100)
os.write(1, child.after)
os._exit(0)
"""


@dataclass
class Comparison:
    ours: measure.Run
    theirs: measure.Run

    @property
    def ratio(self):
        return self.ours.seconds / self.theirs.seconds


def flood(megabytes):
    """It outlives the search, so that it is not reaped into the searcher's time."""
    path = measure.SCRATCH / f"flood-{megabytes}"
    line = b"a line of some long log, which is not the prompt: ready or not\n"
    path.write_bytes(line * (MEGABYTE // len(line)) * megabytes + b"ready> ")
    return f"stty raw; cat '{path}'; read reply"


def compare(megabytes=50, search="skippast"):
    source = measure.SCRATCH / f"prompt_{search}.icn"
    source.write_text(CONICON.replace("SEARCH", SEARCHES[search]))
    script = measure.SCRATCH / "prompt_pexpect.py"
    script.write_text(PEXPECT)
    command = flood(megabytes)
    runs = measure.best(measure.conicon(source, command), measure.python(script, command))
    if any(run.output != b"ready> " for run in runs):
        raise SystemExit("the prompt was not found")
    return Comparison(*runs)


def main():
    print("search    MB of text  conicon s  pexpect s  ratio  conicon MB  pexpect MB")
    for search, megabytes in (("skippast", 50), ("skippast", 100), ("skippast", 200), ("find", 50)):
        each = compare(megabytes, search)
        print(
            f"{search:9} {megabytes:10} {each.ours.seconds:10.2f} {each.theirs.seconds:10.2f}"
            f" {each.ratio:6.2f} {each.ours.megabytes:11.0f} {each.theirs.megabytes:11.0f}"
        )


if __name__ == "__main__":
    main()
