"""The ECG sample: on signals whose waves are known by construction, and on real patients."""

import importlib.util
import math
import os
import random
import select
import struct
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest
from harness import COMMAND, PATIENCE, ROOT, SAMPLES, conicon, needs_shared

_specification = importlib.util.spec_from_file_location("ecg_benchmark", ROOT / "benchmarks/ecg.py")
benchmark = sys.modules["ecg_benchmark"] = importlib.util.module_from_spec(_specification)
_specification.loader.exec_module(benchmark)

ECG = SAMPLES / "ecg.icn"
SIGNAL = SAMPLES / "ecg_signal.icn"
HEADER = "p\tq\tr\ts\tt\n"
SVG = "{http://www.w3.org/2000/svg}"

# A shape gives each wave as a bell: seconds after R, standard deviation, millivolts.
NORMAL = {
    "p": (-0.16, 0.022, 0.15),
    "q": (-0.032, 0.009, -0.15),
    "r": (0, 0.011, 1.2),
    "s": (0.034, 0.01, -0.3),
    "t": (0.28, 0.045, 0.3),
}
FAST = NORMAL | {"p": (-0.11, 0.016, 0.15), "t": (0.16, 0.025, 0.3)}
VENTRICULAR = {"r": (0, 0.03, -1.6), "t": (0.26, 0.06, 0.6)}
PACED = {"spike": (-0.06, 0.002, 2), "r": (0, 0.03, -1.3), "t": (0.3, 0.06, 0.6)}
NOTCHED = {
    "p": (-0.22, 0.022, 0.15),
    "notch": (-0.055, 0.016, 0.7),
    "r": (0, 0.016, 1),
    "t": (0.3, 0.05, -0.35),
}
P_ALONE = {"p": NORMAL["p"]}


def without(shape, name):
    return {key: bell for key, bell in shape.items() if key != name}


def scaled(shape, factor):
    return {name: (at, width, factor * height) for name, (at, width, height) in shape.items()}


def train(*steps):
    """Beats from (seconds since the last, shape)."""
    time, beats = 0, []
    for interval, shape in steps:
        time += interval
        beats.append((time, shape))
    return beats


def steady(shape, interval=0.8, count=12):
    return train(*[(interval, shape)] * count)


def amid_normal(*steps):
    return train(*[(0.8, NORMAL)] * 8, *steps, *[(0.8, NORMAL)] * 5)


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


def assert_labelled(signal, waves="pqrst"):
    """Every beat is found, with each of its waves within 20 ms, and no wave that it lacks."""
    beats = [(time, shape) for time, shape in signal.beats if "r" in shape]
    rows = signal.labels()
    for name in ("r", *waves):
        found = [row["pqrst".index(name)] for row in rows]
        assert [index and index / signal.hz for index in found] == [
            pytest.approx(time + shape[name][0], abs=0.02) if name in shape else None
            for time, shape in beats
        ], name


# Finding the waves.

SHAPES = {
    "normal": steady(NORMAL),
    "inverted": steady(scaled(NORMAL, -1)),
    "no P": steady(without(NORMAL, "p")),
    "no T": steady(without(NORMAL, "t")),
    "inverted P": steady(NORMAL | {"p": (-0.13, 0.02, -0.12)}),
    "inverted T": steady(NORMAL | {"t": (0.28, 0.045, -0.25)}),
    "T taller than R": steady(NORMAL | {"t": (0.28, 0.04, 1.6)}),
    "tall P": steady(NORMAL | {"p": (-0.22, 0.022, 0.5)}),
    "long PR and QT": steady(NORMAL | {"p": (-0.29, 0.025, 0.15), "t": (0.44, 0.06, 0.3)}, 1.1),
    "waves that move": train(
        *[
            (0.9, NORMAL | {"p": (-0.12 - n / 60, 0.022, 0.15), "t": (0.36 - n / 70, 0.04, 0.3)})
            for n in range(10)
        ]
    ),
    "30 a minute": steady(NORMAL, 2, 8),
    "165 a minute": steady(FAST, 0.364, 25),
    "bundle-branch block": steady(NOTCHED),
    "paced": steady(PACED),
    "bigeminy": train(*[(1.1, NORMAL), (0.55, VENTRICULAR)] * 7),
}


@pytest.mark.parametrize("name", SHAPES)
def test_p_and_t_are_found_where_they_are(name):
    assert_labelled(Signal(SHAPES[name]), "pt")


@pytest.mark.parametrize(
    "shape", [NORMAL, scaled(NORMAL, -1), without(NORMAL, "q"), without(NORMAL, "s")]
)
def test_q_and_s_are_found_only_if_present(shape):
    assert_labelled(Signal(steady(shape), noise=0.002))


@pytest.mark.parametrize(("hz", "gain"), [(128, 100), (250, 1000), (500, 200), (1000, 20000)])
def test_other_rates_and_gains(hz, gain):
    assert_labelled(Signal(steady(NORMAL), hz, gain))


_irregular = random.Random(2)
RHYTHMS = {
    "a pause": amid_normal((6, NORMAL)),
    "dropped beats": amid_normal(*[(0.8, P_ALONE), (0.8, NORMAL)] * 4),
    "P waves alone": amid_normal(*[(0.8, P_ALONE)] * 9),
    "an interpolated beat": amid_normal((0.4, VENTRICULAR), (0.45, NORMAL)),
    "an early beat on the T wave": amid_normal((0.33, VENTRICULAR), (1.27, NORMAL)),
    "a ventricular run": amid_normal((0.45, VENTRICULAR), *[(0.36, VENTRICULAR)] * 15),
    "huge bigeminy": amid_normal(*[(0.5, scaled(VENTRICULAR, 5)), (1.1, NORMAL)] * 8),
    "small bigeminy": amid_normal(*[(0.5, scaled(VENTRICULAR, 0.45)), (1.1, NORMAL)] * 8),
    "a sudden tachycardia": amid_normal((0.45, FAST), *[(0.3, FAST)] * 25),
    "240 a minute": steady(without(FAST, "p"), 0.25, 30),
    "alternating sizes": train(*[(0.4, FAST), (0.4, scaled(FAST, 0.55))] * 12),
    "fibrillation": train(*[(_irregular.uniform(0.33, 1.3), without(FAST, "p")) for _ in "." * 30]),
    "shrinking to a quarter": amid_normal(*[(0.8, scaled(NORMAL, 0.25))] * 10),
    "growing fivefold": amid_normal(*[(0.8, scaled(NORMAL, 5))] * 3),
    "a tenth of the size": steady(scaled(NORMAL, 0.1)),
    "one beat": steady(NORMAL, count=1),
    "a late start": train((5, NORMAL), *[(0.8, NORMAL)] * 4),
}


@pytest.mark.parametrize("name", RHYTHMS)
def test_every_beat_is_found_and_nothing_else(name):
    assert_labelled(Signal(RHYTHMS[name]), "")


def test_recovers_from_a_collapse_in_size():
    beats = train(*[(0.8, scaled(NORMAL, 4))] * 8, *[(0.8, scaled(NORMAL, 0.2))] * 12)
    found = [row[2] / 360 for row in Signal(beats).labels()]
    assert found[-9:] == pytest.approx([time for time, _ in beats[-9:]], abs=0.02)
    assert len(found) <= len(beats)


_noise = random.Random(3)
LIFELESS = {
    "flat": [1024] * 3600,
    "noise": [round(_noise.gauss(0, 10)) for _ in range(20000)],
    "hum": [round(60 * math.sin(i * math.tau / 6 + 1)) for i in range(3600)],
    "wander": [round(300 * math.sin(i / 200)) for i in range(3600)],
    "one sample": [5],
}


@pytest.mark.parametrize("name", LIFELESS)
def test_no_beats_without_a_heart(name):
    outcome = ecg(stdin=lines(LIFELESS[name]))
    assert (outcome.status, outcome.out) == (0, HEADER)
    assert "no beats found" in outcome.err
