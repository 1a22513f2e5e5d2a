"""Scores samples/ecg.icn on the annotated records in ../shared/ecg, and measures its speed.

python benchmarks/ecg.py              each record, the totals, and samples a second
python benchmarks/ecg.py --altered    the totals again on distorted copies of the records
"""

import argparse
import csv
import math
import os
import random
import resource
import subprocess
import sys
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "ecg"
COMMAND = [sys.executable, "-m", "conicon", "run", str(ROOT / "samples" / "ecg.icn")]

BEAT_TOLERANCE = 0.150  # seconds
WAVE_TOLERANCE = 0.020
UNSCORED_START = 5
UNSCORED_END = 1


@dataclass(frozen=True)
class Record:
    """`beats` has every beat, or none; `waves` has the P, QRS and T peaks of some."""

    name: str
    hz: float
    gain: float
    samples: list
    beats: list
    waves: list


@dataclass(frozen=True)
class Score:
    found: int = 0
    missed: int = 0
    false: int = 0
    waves: int = 0
    right_p: int = 0
    right_t: int = 0

    def __add__(self, other):
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def sensitivity(self):
        return percent(self.found, self.found + self.missed)

    @property
    def predictivity(self):
        return percent(self.found, self.found + self.false)

    @property
    def p(self):
        return percent(self.right_p, self.waves)

    @property
    def t(self):
        return percent(self.right_t, self.waves)


def percent(part, whole):
    return 100 * part / whole if whole else math.nan


def _index():
    with open(DATA / "index.tsv") as file:
        return {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}


def _rows(path):
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def load(name):
    row = _index()[name]
    return Record(
        name,
        int(row["hz"]),
        int(row["units_per_mv"]),
        [int(word) for word in (DATA / f"{name}.txt").read_text().split()],
        [int(fields[0]) for fields in _rows(DATA / f"{name}.beats")],
        [tuple(map(int, fields)) for fields in _rows(DATA / f"{name}.waves")],
    )


def records():
    return [load(name) for name in _index()]


def parse(output):
    """The program's rows as (p, q, r, s, t), with None for a wave that was not found."""
    header, *lines = output.splitlines()
    if header != "p\tq\tr\ts\tt":
        raise ValueError(f"unexpected header {header!r}")
    return [tuple(None if word == "-" else int(word) for word in row.split("\t")) for row in lines]


def _run(hz, gain, text):
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [*COMMAND, "--hz", str(hz), "--gain", str(gain)],
        input=text,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env={**os.environ, "PYTHONPATH": search_path},
    ).stdout


def label(record):
    return parse(_run(record.hz, record.gain, "\n".join(map(str, record.samples))))


def match_beats(record, rows):
    """The beats that were found, those that were missed, and the false detections.

    Matching comes before the ends are left out, so a pair that straddles a limit is no error.
    """
    found, missed, false = [], [], []
    detections = sorted((row[2] for row in rows), reverse=True)
    tolerance = BEAT_TOLERANCE * record.hz
    for beat in record.beats:
        while detections and detections[-1] < beat - tolerance:
            false.append(detections.pop())
        if detections and detections[-1] <= beat + tolerance:
            detections.pop()
            found.append(beat)
        else:
            missed.append(beat)
    first, last = UNSCORED_START * record.hz, len(record.samples) - UNSCORED_END * record.hz
    groups = found, missed, false + detections
    return [[index for index in group if first <= index < last] for group in groups]


def score(record, rows=None):
    rows = label(record) if rows is None else rows

    def near(index, reference, tolerance):
        return index is not None and abs(index - reference) <= tolerance * record.hz

    right_p = right_t = 0
    for p, r, t in record.waves:
        row = min(rows, key=lambda row: abs(row[2] - r), default=None)
        if row and near(row[2], r, BEAT_TOLERANCE):
            right_p += near(row[0], p, WAVE_TOLERANCE)
            right_t += near(row[4], t, WAVE_TOLERANCE)
    counts = map(len, match_beats(record, rows)) if record.beats else (0, 0, 0)
    return Score(*counts, len(record.waves), right_p, right_t)


def total(some_records):
    return sum(map(score, some_records), Score())


def samples_per_second(name="mit100", repeats=3):
    """By the least CPU time that the whole process takes, once the program is in the cache."""
    record, text = load(name), (DATA / f"{name}.txt").read_text()

    def cpu_time():
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        _run(record.hz, record.gain, text)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    label(shortened(record, 5))
    return len(record.samples) / min(cpu_time() for _ in range(repeats))


def shortened(record, seconds):
    end = int(seconds * record.hz)
    return replace(
        record,
        samples=record.samples[:end],
        beats=[beat for beat in record.beats if beat < end],
        waves=[wave for wave in record.waves if wave[2] < end],
    )


def _interpolated(record, ratio):
    old, samples = record.samples, []
    for index in range(int((len(old) - 1) * ratio)):
        whole, fraction = divmod(index / ratio, 1)
        samples.append(round(old[int(whole)] * (1 - fraction) + old[int(whole) + 1] * fraction))
    return replace(
        record,
        samples=samples,
        beats=[beat * ratio for beat in record.beats],
        waves=[tuple(peak * ratio for peak in wave) for wave in record.waves],
    )


def resampled(record, hz):
    return replace(_interpolated(record, hz / record.hz), hz=hz)


def hurried(record, factor):
    """The whole signal, waves and all, `factor` times as fast."""
    return _interpolated(record, 1 / factor)


def rescaled(record, factor):
    return replace(record, samples=[round(sample * factor) for sample in record.samples])


def _added(record, millivolts_at):
    samples = enumerate(record.samples)
    return replace(
        record, samples=[round(x + record.gain * millivolts_at(i / record.hz)) for i, x in samples]
    )


def with_sine(record, millivolts, hz):
    return _added(record, lambda time: millivolts * math.sin(math.tau * hz * time))


def with_noise(record, millivolts):
    generator = random.Random(1)
    return _added(record, lambda _: generator.gauss(0, millivolts))


ALTERATIONS = {
    "unaltered": lambda record: record,
    "128 Hz": partial(resampled, hz=128),
    "1000 Hz": partial(resampled, hz=1000),
    "inverted": partial(rescaled, factor=-1),
    "a quarter the size": partial(rescaled, factor=0.25),
    "four times the size": partial(rescaled, factor=4),
    "1.5 times as fast": partial(hurried, factor=1.5),
    "0.75 times as fast": partial(hurried, factor=0.75),
    "wander, 1 mV at 0.3 Hz": partial(with_sine, millivolts=1, hz=0.3),
    "hum, 0.2 mV at 50 Hz": partial(with_sine, millivolts=0.2, hz=50),
    "hum, 0.2 mV at 60 Hz": partial(with_sine, millivolts=0.2, hz=60),
    "white noise, 0.05 mV": partial(with_noise, millivolts=0.05),
}


def _print_row(name, result):
    shares = result.sensitivity, result.predictivity, result.p, result.t
    cells = [result.found + result.missed, result.missed, result.false]
    cells += ["-" if math.isnan(share) else f"{share:.2f}" for share in shares]
    _print_cells(name, cells)


def _print_cells(name, cells):
    print(f"{name:24}" + "".join(f"{cell:>8}" for cell in cells), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--altered", action="store_true", help="score distorted copies")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"the annotated records are not in {DATA}")
    _print_cells("", ["beats", "missed", "false", "Se %", "+P %", "P %", "T %"])
    if arguments.altered:
        excerpts = [shortened(record, 300) for record in records()]
        for name, alter in ALTERATIONS.items():
            _print_row(name, total(map(alter, excerpts)))
        return
    overall = Score()
    for record in records():
        result = score(record)
        _print_row(record.name, result)
        overall += result
    _print_row("all", overall)
    print(f"\nmit100: {samples_per_second():,.0f} samples a second")


if __name__ == "__main__":
    main()
