"""Whole-process measurements, which every benchmark here shares."""

import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
REPEATS = int(os.environ.get("REPEATS", "5"))

if not all(map(shutil.which, ("time", "icont"))):
    raise SystemExit("The benchmarks need GNU time and Icon: apt install time icont iconx icon-ipl")

_scratch = tempfile.TemporaryDirectory(prefix="conicon-benchmarks-")
SCRATCH = Path(_scratch.name)
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT), "CONICON_CACHE": str(SCRATCH / "cache")}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode


@dataclass
class Run:
    seconds: float  # of CPU, user and system
    megabytes: float  # at the peak
    output: bytes
    errors: bytes


def once(command, stdin=os.devnull, directory=None, weigh=True, **environment):
    # A child starts with its parent's peak memory, so GNU time, which is small, is the parent.
    peak = SCRATCH / "peak"
    scales = ["time", "--format=%M", f"--output={peak}"] if weigh else []
    with (
        open(stdin, "rb") as source,
        tempfile.TemporaryFile() as out,
        tempfile.TemporaryFile() as err,
    ):
        process = subprocess.Popen(
            [str(word) for word in (*scales, *command)],
            stdin=source,
            stdout=out,
            stderr=err,
            cwd=directory,
            env=ENVIRONMENT | environment,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        output, errors = out.read(), err.read()
    if process.returncode:
        raise SystemExit(f"{command} ended with {process.returncode}: {errors[:500]}")
    megabytes = int(peak.read_text()) / 1024 if weigh else math.nan
    return Run(usage.ru_utime + usage.ru_stime, megabytes, output, errors)


def best(*commands, repeats=REPEATS, **options):
    """The quickest run of each command. They take turns, so that all meet the same noise."""
    rounds = [[once(command, **options) for command in commands] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def conicon(path, *arguments, options=(), directory=None):
    """The command that runs a program from the cache, which this fills."""
    run = [sys.executable, "-m", "conicon", "run", *options, str(path)]
    compiled = SCRATCH / f"{Path(path).stem}{''.join(options)}.pyc"
    once([*run[:3], "compile", "-o", compiled, *options, path], directory=directory)
    return [*run[:-1], compiled, *arguments]


def iconx(path, *arguments, directory=None):
    executable = SCRATCH / Path(path).stem
    once(["icont", "-s", "-o", executable, path], directory=directory)
    return [executable, *arguments]


def python(path, *arguments):
    return [sys.executable, path, *arguments]


def geometric_mean(ratios):
    return statistics.geometric_mean(ratios)
