"""The ECG sample, on signals whose waves are known by construction."""

import math
import os
import random
import select
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from ecg_support import (
    AT_250,
    COUNTS,
    CSV,
    HEADER,
    NORMAL,
    Signal,
    benchmark,
    ecg,
    expected,
    lines,
    output,
    program,
    steady,
    train,
)
from harness import COMMAND, PATIENCE, SAMPLES, conicon, execute

SIGNAL = SAMPLES / "ecg_signal.icn"
SVG = "{http://www.w3.org/2000/svg}"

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


def amid_normal(*steps):
    return train(*[(0.8, NORMAL)] * 8, *steps, *[(0.8, NORMAL)] * 5)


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
    "P half as tall as R": steady(NORMAL | {"p": (-0.27, 0.018, 0.75)}, 1.1),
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


def test_noise_in_pauses_is_no_beat():
    beats = amid_normal(*[(pause, NORMAL) for n in range(8) for pause in (1.6 + n / 2, 0.7, 0.7)])
    assert_labelled(Signal(beats, noise=0.08), "")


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


# The command.


def test_help_disclaims_medical_use():
    text = output("--help")
    assert text.startswith("usage:")
    assert "no medical device" in text


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--hertz 1", 2, "unknown option --hertz"),
        ("--hz", 2, "--hz needs a value"),
        ("--hz fast", 2, '--hz needs a number from 50 to 20000, not "fast"'),
        ("--gain=0", 2, "--gain needs a number"),
        ("--units feet", 2, "--units needs counts, V, mV or uV"),
        ("a b", 2, "one input at a time"),
        ("--column V9", 2, 'no column "V9". It has:\n  1 time\n  2 ecg'),
        ("absent.txt", 1, "cannot open absent.txt"),
        (".", 1, ". is a directory"),
        ("--svg absent/picture.svg", 1, "cannot write absent/picture.svg"),
    ],
)
def test_bad_options(words, status, message):
    outcome = ecg(*words.split(), stdin=CSV)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err


def test_the_picture_never_replaces_the_input():
    Path("heart.csv").write_text(CSV)
    assert ecg("heart.csv", "--svg", "./heart.csv").status == 2
    assert Path("heart.csv").read_text() == CSV


def test_the_picture_shows_the_chosen_stretch():
    name = os.fsdecode("<b>&é\x01".encode() + b"\xff")
    Path(name).write_text(CSV)
    assert output(name, "--svg=out.svg", "--svg-start=1.2", "--svg-seconds=1.6") == expected()
    picture = ElementTree.parse("out.svg").getroot()
    assert picture.find(f"{SVG}title").text == "<b>&é ?"
    assert "".join(t.text for t in picture.iter(f"{SVG}text") if len(t.text) == 1) == "PQRST" * 2
    points = picture.find(f"{SVG}polyline").get("points").split()
    marks = [f"{mark.get('cx')},{mark.get('cy')}" for mark in picture.iter(f"{SVG}circle")]
    assert len(points) == 400
    assert marks == [points[i - 300] for row in benchmark.parse(expected())[1:3] for i in row]


@pytest.mark.parametrize(("heading", "row"), [("", "{1} "), ("t,ecg\r\n", "{0},{1}\r\n")])
def test_a_live_beat_needs_at_most_two_more_seconds(heading, row):
    """The pipe stays open, and nothing more is sent until each beat has come out."""
    signal = Signal(steady(NORMAL, 0.83, 9), hz=250)
    samples, sent = signal.samples(), 0
    command = [*COMMAND, "run", program(), *AT_250]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def answer():
            assert select.select([process.stdout], [], [], PATIENCE)[0], "the beat is late"
            return process.stdout.readline().decode()

        process.stdin.write(heading.encode())
        for time, _ in signal.beats[:-2]:
            due = int((time + 2) * 250)
            for i in range(sent, due):
                process.stdin.write(row.format(i / 250, samples[i]).encode())
            assert sent or answer() == HEADER
            assert int(answer().split()[2]) == pytest.approx(time * 250, abs=2)
            sent = due
        process.communicate()
    assert process.returncode == 0


def test_memory_does_not_grow_with_the_signal():
    # A small parent does the measuring, since a child's peak starts at its parent's size.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )

    def peak(repeats):
        text = " ".join(map(str, COUNTS * repeats + [0] * 1000 * repeats))
        outcome = execute([sys.executable, "-c", measure, *COMMAND, "run", program()], stdin=text)
        assert outcome.out.count("\n") == 4 * repeats + 2
        return int(outcome.out.split()[-1])

    assert peak(600) < 1.1 * peak(120)  # both long enough for the collector to have begun


# The synthetic signal.


def synthetic(*words):
    outcome = conicon("run", SIGNAL, *words)
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


def test_the_demo_has_normal_beats_and_a_premature_one():
    rows = benchmark.parse(output(stdin=synthetic()))
    assert [row.count(None) for row in rows] == [0, 0, 3] + [0] * 9
    assert all(list(row) == sorted(row) for row in rows if None not in row)


def test_the_signal_follows_its_options():
    options = "--hz=250", "--seconds", "20", "--rate", "120", "--premature", "0"
    text = synthetic(*options)
    assert len(text.split()) == 5000
    assert len(benchmark.parse(output(*AT_250, stdin=text))) == pytest.approx(39.5, abs=1)
    assert text == synthetic(*options) != synthetic(*options, "--seed", "2")
    assert conicon("run", SIGNAL, "--rate", "0").status == 2
