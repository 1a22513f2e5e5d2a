"""Killing the sample bank at random moments. The benchmark does it more often than the tests."""

import os
import select
import subprocess
import time
from pathlib import Path

SAMPLE = Path(__file__).resolve().parents[2] / "samples" / "bank.ez"
TOTAL = 5000
PATIENCE = 120

# The ledger has no gaps, the tellers are all alive, and they can still take the lock.
CHECK = """
for (i = 1; ledger[i] == i; i += 1) ;
alive = 0; for (k in bank.tellers) if (Processes[bank.tellers[k]]) alive += 1
goal = bank.transfers + 10; while (bank.transfers < goal) pause()
write(audit(), " ", alive, " ", i - 1, " ", size(ledger))
"""


class Bank:
    def __init__(self, command, workspace, environment=None):
        self._command = [*command, "--workspace", str(workspace)]
        self._run_command = [*command, "run", "-", "--workspace", str(workspace)]
        self._journal = Path(f"{workspace}-journal")
        self._environment = environment
        self.acknowledged = 0  # ledger entries that were followed by a prompt
        self.interrupted_saves = 0
        assert self._run(SAMPLE.read_text() + "ledger = []\n").returncode == 0

    def _run(self, text):
        return subprocess.run(
            self._run_command,
            input=text,
            text=True,
            capture_output=True,
            env=self._environment,
            timeout=PATIENCE,
        )

    def crash(self, chance, longest, wait_for_start=False):
        """The reply to each line is a statement of its own, so a checkpoint came before it."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(self._command, env=self._environment, **pipes) as prompt:
            try:
                if wait_for_start:
                    self._add_entry(prompt, time.monotonic() + PATIENCE)
                deadline = time.monotonic() + chance.uniform(0, longest)
                is_typing = chance.random() < 0.7
                while is_typing and self._add_entry(prompt, deadline):
                    pass
                time.sleep(max(0, deadline - time.monotonic()))
            finally:
                prompt.kill()
        self.interrupted_saves += self._journal.exists()

    def _add_entry(self, prompt, deadline):
        number = self.acknowledged + 1
        prompt.stdin.write(f"ledger[{number}] = {number}\n{number}\n".encode())
        if not select.select([prompt.stdout], [], [], max(0, deadline - time.monotonic()))[0]:
            return False
        assert os.read(prompt.stdout.fileno(), 100) == f"{number}\n".encode()
        self.acknowledged = number
        return True

    def faults(self):
        done = self._run(CHECK)
        if done.returncode or done.stderr:
            return [done.stderr]
        total, alive, unbroken, entries = map(int, done.stdout.split())
        checks = {
            f"the total is {total}": total == TOTAL,
            f"{alive} tellers are left": alive == 3,
            f"{unbroken} of {self.acknowledged} entries": entries == unbroken >= self.acknowledged,
        }
        return [fault for fault, holds in checks.items() if not holds]
