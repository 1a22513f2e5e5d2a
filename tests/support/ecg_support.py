"""Synthetic electrocardiograms, and running the ECG sample on them."""

import importlib
import math
import os
import random
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from harness import ROOT, SAMPLES, conicon

sys.path.append(str(ROOT / "benchmarks"))
benchmark = importlib.import_module("ecg")
records = importlib.import_module("ecg_records")

ECG = SAMPLES / "ecg.icn"
HEADER = "p\tq\tr\ts\tt\n"

# A shape gives each wave as a bell: seconds after R, standard deviation, millivolts.
NORMAL = {
    "p": (-0.16, 0.022, 0.15),
    "q": (-0.032, 0.009, -0.15),
    "r": (0, 0.011, 1.2),
    "s": (0.034, 0.01, -0.3),
    "t": (0.28, 0.045, 0.3),
}


def train(*steps):
    """Beats from (seconds since the last, shape)."""
    time, beats = 0, []
    for interval, shape in steps:
        time += interval
        beats.append((time, shape))
    return beats


def steady(shape, interval=0.8, count=12):
    return train(*[(interval, shape)] * count)


@dataclass
class Signal:
    beats: list
    hz: int = 360
    gain: int = 200
    noise: float = 0.005

    def samples(self):
        generator = random.Random(1)
        count = int((self.beats[-1][0] + 0.7) * self.hz)
        millivolts = [generator.gauss(0, self.noise) for _ in range(count)]
        for time, shape in self.beats:
            for delay, width, height in shape.values():
                centre, spread = (time + delay) * self.hz, width * self.hz
                for i in range(max(0, int(centre - 5 * spread)), int(centre + 5 * spread) + 1):
                    if i < count:
                        millivolts[i] += height * math.exp(-(((i - centre) / spread) ** 2) / 2)
        return [round(self.gain * value) for value in millivolts]

    def labels(self):
        text = lines(self.samples())
        return benchmark.parse(output("--hz", self.hz, "--gain", self.gain, stdin=text))


def lines(items):
    return "".join(f"{item}\n" for item in items)


@cache
def program():
    """Compiled once, since every test runs in a directory of its own."""
    path = Path(os.environ["CONICON_CACHE"], "ecg.pyc")
    outcome = conicon("compile", ECG, "-o", path)
    assert (outcome.status, outcome.err) == (0, "")
    return path


def ecg(*words, stdin=""):
    return conicon("run", program(), *words, stdin=stdin)


def output(*words, stdin=""):
    outcome = ecg(*words, stdin=stdin)
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


COUNTS = Signal(steady(NORMAL, count=4), hz=250).samples()
OTHER = COUNTS[::-1]  # another lead, which would give other labels
MILLIVOLTS = [f"{count / 200:.3f}" for count in COUNTS]


@cache
def expected():
    text = output("--hz", "250", stdin=lines(COUNTS))
    assert [row[2] for row in benchmark.parse(text)] == pytest.approx([200, 400, 600, 800], abs=1)
    return text


def table(heading, row):
    """`row` is a format over i, t (seconds), n (counts), mv, and other."""
    return heading + lines(
        row.format(i=i, t=i / 250, ms=4 * i, n=n, mv=n / 200, uv=5 * n, v=n / 2e5, other=other)
        for i, (n, other) in enumerate(zip(COUNTS, OTHER, strict=True))
    )


def saved(text, encoding):
    return text.encode(encoding).decode("latin-1")


AT_250 = ("--hz", "250")
CSV = table("time,ecg\n", "{t},{mv}")
