"""`conicon explore`"""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest

from rich.console import Console
from rich.progress import Progress

from conicon.cli.arguments import (
    COMPILER_OPTIONS,
    LINK,
    Command,
    Option,
    all_values,
    compiler_options,
)
from conicon.cli.rendering import printable
from conicon.cli.run import load

_SEEDS, _SECONDS = 200, 30
_MOST_SHOWN = 5
_LONGEST_QUOTATION = 100

COMMAND = Command(
    "explore",
    "FILE [ARGUMENT...]",
    "Runs a program under many seeds in virtual time, to find a deadlock, an error or a race.\n"
    "Each run is given the same standard input.",
    Option("--seeds", "N", f"how many to try (default: {_SEEDS})"),
    Option("--timeout", "SECONDS", f"real time after which a run has hung (default: {_SECONDS})"),
    *COMPILER_OPTIONS,
    LINK,
)


@dataclass
class _Run:
    seed: int
    status: int | None  # None if it hung
    output: bytes
    errors: bytes


class _Explorer:
    def __init__(self, options: list[str], operands: list[str], seconds: int, stdin: str) -> None:
        self._options = options
        self._operands = operands
        self._seconds = seconds
        self._stdin = stdin

    def words(self, seed: int) -> list[str]:
        return ["run", "--seed", str(seed), *self._options, *self._operands]

    def run(self, seed: int) -> _Run:
        command = [sys.executable, "-m", "conicon", *self.words(seed)]
        with open(self._stdin, "rb") as stdin:
            try:
                done = subprocess.run(
                    command, stdin=stdin, capture_output=True, timeout=self._seconds
                )
            except subprocess.TimeoutExpired:
                return _Run(seed, None, b"", b"")
        return _Run(seed, done.returncode, done.stdout, done.stderr)

    def runs(self, count: int) -> Generator[_Run, None, None]:
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            yield from pool.map(self.run, range(1, count + 1))
        finally:
            pool.shutdown(cancel_futures=True)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=True)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if not operands or operands[0] == "-":
        raise COMMAND.error("expected a file to explore")
    count = COMMAND.number(given, "--seeds", 1) or _SEEDS
    seconds = COMMAND.number(given, "--timeout", 1) or _SECONDS
    options = [w for o in COMPILER_OPTIONS if o.name in given for w in (o.name, given[o.name]) if w]
    options += [word for name in all_values(given, LINK.name) for word in (LINK.name, name)]
    if load(operands[0], compiler_options({**given, "--seed": "1"})) is None:
        return 1
    with tempfile.NamedTemporaryFile() as stdin:
        if sys.stdin is not None and not sys.stdin.isatty():
            stdin.write(sys.stdin.buffer.read())
            stdin.flush()
        return _explore(_Explorer(options, operands, seconds, stdin.name), count)


def _explore(explorer: _Explorer, count: int) -> int:
    console = Console(stderr=True)
    seeds_by_output: dict[bytes, list[int]] = {}
    failure = None
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    with progress, closing(explorer.runs(count)) as runs:
        for run in progress.track(runs, total=count, description="trying seeds"):
            if run.status != 0:
                failure = run
                break
            seeds_by_output.setdefault(run.output, []).append(run.seed)
    if failure is not None:
        lines = failure.errors.decode(errors="replace").strip().splitlines()
        ending = (
            "did not end in time"
            if failure.status is None
            else f"ended with status {failure.status}"
        )
        print(f"seed {failure.seed} {ending}:", *map(printable, lines), "To repeat it:", sep="\n")
        print(_replay(explorer, failure.seed))
        return 1
    print(f"{count} seeds: no deadlock and no error")
    print(*_differences(explorer, seeds_by_output), sep="\n")
    return 0


def _replay(explorer: _Explorer, seed: int) -> str:
    return printable(shlex.join(["conicon", *explorer.words(seed)]))


def _differences(explorer: _Explorer, seeds_by_output: dict[bytes, list[int]]) -> Iterator[str]:
    if len(seeds_by_output) == 1:
        yield "every seed gave the same output"
        return
    yield f"the outputs differ between seeds: there are {len(seeds_by_output)} of them"
    shown = sorted(seeds_by_output, key=lambda output: -len(seeds_by_output[output]))[:_MOST_SHOWN]
    rows = zip_longest(*(output.split(b"\n") for output in shown), fillvalue=b"(the end)")
    number, row = next((n, row) for n, row in enumerate(rows, 1) if len({*row}) > 1)
    for output, line in zip(shown, row, strict=True):
        seeds = seeds_by_output[output]
        yield f"{len(seeds)} like {_replay(explorer, seeds[0])}"
        yield f"    line {number}: {printable(line[:_LONGEST_QUOTATION].decode(errors='replace'))}"
