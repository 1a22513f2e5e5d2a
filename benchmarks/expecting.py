"""`expect` beside pexpect: three patterns after a flood, and many exchanges with a shell.

usage: python benchmarks/expecting.py

The figures are the expecting program's own CPU time, start-up included, without its child's.
"""

import measure
from prompt import Comparison, flood

PATTERNS = [r"[Pp]assword: ", r"error \d+", r"\w+> $"]

OUR_FLOOD = """
procedure main(args)
  s := spawn(pop(args))
  patterns := []
  every put(patterns, regex(!args))
  write(expect(patterns, s, 600000).text)
end
"""

# Large reads, no pauses, and a search of only the last 100 bytes of each read.
THEIR_FLOOD = """
import os, sys, pexpect
child = pexpect.spawn("/bin/sh", ["-c", sys.argv[1]], timeout=600, maxread=65536, use_poll=True)
child.delayafterread = None
child.expect(sys.argv[2:], searchwindowsize=100)
os.write(1, child.after)
os._exit(0)
"""

OUR_EXCHANGES = r"""
procedure main(args)
  s := spawn(args[1])
  answer := regex(r"(\d+)\r\nready> ")
  expect("ready> ", s, 30000)
  total := 0
  every i := 1 to args[2] do {
    write(s, "echo $((", i, " * 2))\n")
    expect(answer, s, 30000) | stop("no answer")
    total +:= group(1)
  }
  write(total)
end
"""

THEIR_EXCHANGES = r"""
import os, re, sys, pexpect
child = pexpect.spawn("/bin/sh", ["-c", sys.argv[1]], timeout=30)
child.delaybeforesend = child.delayafterread = None
answer = [re.compile(rb"(\d+)\r\nready> ")]
child.expect_exact("ready> ")
total = 0
for i in range(1, int(sys.argv[2]) + 1):
    child.send(b"echo $((%d * 2))\n" % i)
    child.expect_list(answer)
    total += int(child.match[1])
os.write(1, b"%d" % total)
os._exit(0)
"""

# The least that any Python program with a timeout must do: one write, and a wait before each read.
BARE_EXCHANGES = r"""
import os, select, sys
pid, terminal = os.forkpty()
if not pid:
    os.execv("/bin/sh", ["/bin/sh", "-c", sys.argv[1]])
poller = select.poll()
poller.register(terminal, select.POLLIN)
for i in range(int(sys.argv[2]) + 1):
    if i:
        os.write(terminal, b"echo $((%d * 2))\n" % i)
    while poller.poll(30000) and not os.read(terminal, 65536).endswith(b"> "):
        pass
os._exit(0)
"""

SHELL = "PS1='ready> ' exec sh -i"


def _compare(ours, theirs, expected, *arguments):
    source, script = measure.SCRATCH / "expecting.icn", measure.SCRATCH / "expecting_peer.py"
    source.write_text(ours)
    script.write_text(theirs)
    runs = measure.best(measure.conicon(source, *arguments), measure.python(script, *arguments))
    if any(run.output != expected for run in runs):
        raise SystemExit(f"expected {expected}, and got {[run.output for run in runs]}")
    return Comparison(*runs)


def after_flood(megabytes):
    return _compare(OUR_FLOOD, THEIR_FLOOD, b"ready> ", flood(megabytes), *PATTERNS)


def exchanges(count=10_000):
    total = b"%d" % (count * (count + 1))
    return _compare(OUR_EXCHANGES, THEIR_EXCHANGES, total, SHELL, count)


def bare_exchanges(count=10_000):
    """A loop of system calls that matches nothing, beside pexpect."""
    scripts = measure.SCRATCH / "bare.py", measure.SCRATCH / "expecting_peer.py"
    for script, text in zip(scripts, (BARE_EXCHANGES, THEIR_EXCHANGES), strict=True):
        script.write_text(text)
    return Comparison(*measure.best(*(measure.python(each, SHELL, count) for each in scripts)))


def main():
    print("| work | conicon | pexpect | as fast |\n|---|---|---|---|")
    jobs = [(f"three patterns after {size} MB", after_flood, size) for size in (25, 50)]
    jobs.append(("10,000 exchanges with a shell", exchanges, 10_000))
    jobs.append(("the same, by bare system calls in place of conicon", bare_exchanges, 10_000))
    jobs.append(("one exchange, which is nearly all start-up", exchanges, 1))
    for title, job, size in jobs:
        each = job(size)
        cells = [f"{run.seconds:.3f} s, {run.megabytes:.0f} MB" for run in (each.ours, each.theirs)]
        print(f"| {title} | {' | '.join(cells)} | {1 / each.ratio:.1f}× |", flush=True)


if __name__ == "__main__":
    main()
