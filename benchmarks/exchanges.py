"""Sending a shell a command and waiting for its prompt, 10,000 times, here and in pexpect.

usage: python benchmarks/exchanges.py

The first figure is the driving program's own CPU time, start-up included. The second is the time
that the exchanges took by the clock, which includes the shell's share. Each wait has a timeout.
"""

import measure

EXCHANGES = 10_000

CONICON = r"""
link commands

procedure main(args)
  shell := spawn(["sh"], ["PS1=ready> "])
  expect("ready> ", shell, 10000)
  began := &time
  every number := 1 to args[1] do {
    sendline(shell, "echo $((", number, " * 2))")
    match("echo", reply := expect("ready> ", shell, 10000).before) &
      find("\n" || number * 2 || "\r", reply) | stop("a wrong reply")
  }
  write((&time - began) / 1000.0)
end
"""

PEXPECT = r"""
import os, sys, time, pexpect
shell = pexpect.spawn("/bin/sh", env={"PS1": "ready> "}, timeout=10)
shell.delaybeforesend = shell.delayafterread = None
shell.expect_exact(b"ready> ")
began = time.monotonic()
for number in range(1, int(sys.argv[1]) + 1):
    shell.sendline(b"echo $((%d * 2))" % number)
    shell.expect_exact(b"ready> ")
    assert shell.before.startswith(b"echo") and b"\n%d\r" % (number * 2) in shell.before
print(time.monotonic() - began, flush=True)
os._exit(0)
"""


def main():
    source, script = measure.SCRATCH / "exchanges.icn", measure.SCRATCH / "exchanges_pexpect.py"
    source.write_text(CONICON)
    script.write_text(PEXPECT)
    runs = measure.best(measure.conicon(source, EXCHANGES), measure.python(script, EXCHANGES))
    print("         conicon s  pexpect s  times as fast")
    for title, (ours, theirs) in (
        ("CPU", [run.seconds for run in runs]),
        ("elapsed", [float(run.output) for run in runs]),
    ):
        print(f"{title:8} {ours:9.2f} {theirs:10.2f} {theirs / ours:14.2f}")


if __name__ == "__main__":
    main()
