"""Scores samples/ecg.icn on a folder of annotated WFDB records.

python benchmarks/ecg.py FOLDER              each record, and the totals
python benchmarks/ecg.py FOLDER --altered    the totals on distorted excerpts of the records

The speed is measured on record 100 of the MIT-BIH Arrhythmia Database, if the environment variable
MITDB names its folder.
"""

import argparse
import math
import os
import random
import resource
import subprocess
import sys
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from ecg_records import BadRecord, load

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("MITDB", "mitdb"), "100.hea")
COMMAND = [sys.executable, "-m", "conicon", "run", str(ROOT / "samples" / "ecg.icn")]

BEAT_TOLERANCE = 0.150  # seconds
WAVE_TOLERANCE = 0.020
UNSCORED_START = 5
UNSCORED_END = 1
EXCERPT = 30  # seconds
LEAD_IN = 6  # of an excerpt, before its first marked wave


@dataclass(frozen=True)
class Score:
    found: int = 0
    missed: int = 0
    false: int = 0
    p_waves: int = 0
    t_waves: int = 0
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
        return percent(self.right_p, self.p_waves)

    @property
    def t(self):
        return percent(self.right_t, self.t_waves)


def percent(part, whole):
    return 100 * part / whole if whole else math.nan


def parse(output):
    """The program's rows as (p, q, r, s, t), with None for a wave that was not found."""
    header, *lines = output.splitlines()
    if header != "p\tq\tr\ts\tt":
        raise ValueError(f"unexpected header {header!r}")
    return [tuple(None if word == "-" else int(word) for word in row.split("\t")) for row in lines]


def _run(*words, text=""):
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [*COMMAND, *map(str, words)],
        input=text,
        stdout=subprocess.PIPE,
        text=True,
        check=False,
        env={**os.environ, "PYTHONPATH": search_path},
    )
    if done.returncode:
        raise BadRecord(f"the sample ended with status {done.returncode}")
    return done.stdout


def _as_text(record):
    return "\n".join(map(str, record.samples))


def label(record):
    return parse(_run("--hz", record.hz, "--gain", record.gain, text=_as_text(record)))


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

    def is_scored(index):
        return first <= index < last and not any(a <= index <= b for a, b in record.unscored)

    return [list(filter(is_scored, group)) for group in (found, missed, false + detections)]


def score(record, rows=None):
    rows = label(record) if rows is None else rows

    def near(index, reference, tolerance):
        return None not in (index, reference) and abs(index - reference) <= tolerance * record.hz

    right_p = right_t = 0
    for p, r, t in record.waves:
        row = min(rows, key=lambda row: abs(row[2] - r), default=None)
        if row and near(row[2], r, BEAT_TOLERANCE):
            right_p += near(row[0], p, WAVE_TOLERANCE)
            right_t += near(row[4], t, WAVE_TOLERANCE)
    counts = map(len, match_beats(record, rows)) if record.beats else (0, 0, 0)
    marked = [sum(wave[n] is not None for wave in record.waves) for n in (0, 2)]
    return Score(*counts, *marked, right_p, right_t)


def total(some_records):
    return sum(map(score, some_records), Score())


def samples_per_second(repeats=3):
    """By the least CPU time that the whole process takes, once the program is in the cache."""
    record = load(DATA, with_samples=True)
    text = _as_text(record)

    def cpu_time():
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        _run("--hz", record.hz, "--gain", record.gain, text=text)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    label(excerpt(record))
    return len(record.samples) / min(cpu_time() for _ in range(repeats))


def _moved(record, samples, move):
    """The record with other samples, in which each annotation's index is `move(index)`."""
    return replace(
        record,
        samples=samples,
        beats=[move(beat) for beat in record.beats],
        waves=[tuple(None if i is None else move(i) for i in wave) for wave in record.waves],
        unscored=[tuple(map(move, stretch)) for stretch in record.unscored],
    )


def excerpt(record):
    """From a little before the first marked wave, or else from the start."""
    start = max(0, int(record.waves[0][1] - LEAD_IN * record.hz)) if record.waves else 0
    samples = record.samples[start : start + int(EXCERPT * record.hz)]
    moved = _moved(record, samples, lambda index: index - start)
    last = len(samples) - UNSCORED_END * record.hz
    return replace(moved, waves=[wave for wave in moved.waves if wave[1] < last])


def _interpolated(record, ratio):
    old, samples = record.samples, []
    for index in range(int((len(old) - 1) * ratio)):
        whole, fraction = divmod(index / ratio, 1)
        samples.append(round(old[int(whole)] * (1 - fraction) + old[int(whole) + 1] * fraction))
    return _moved(record, samples, lambda index: index * ratio)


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
    def share(value):
        return "-" if math.isnan(value) else f"{value:.2f}"

    cells = [result.found + result.missed, result.missed, result.false]
    cells += [share(result.sensitivity), share(result.predictivity)]
    cells += [result.p_waves, share(result.p), result.t_waves, share(result.t)]
    _print_cells(name, cells)


def _print_cells(name, cells):
    print(f"{name:24}" + "".join(f"{cell:>8}" for cell in cells), flush=True)


def _score_folder(arguments):
    headers = [
        path
        for path in sorted(arguments.folder.glob("*.hea"))
        if any(path.with_suffix(f".{kind}").exists() for kind in (arguments.beats, arguments.waves))
    ]
    if not headers:
        sys.exit(
            f"{arguments.folder} has no .hea file with a .{arguments.beats} or a "
            f".{arguments.waves} file beside it"
        )
    _print_cells("", ["beats", "missed", "false", "Se %", "+P %", "P", "P %", "T", "T %"])
    if arguments.altered:
        records = (load(path, arguments.beats, arguments.waves, True) for path in headers)
        excerpts = list(map(excerpt, records))
        for name, alter in ALTERATIONS.items():
            _print_row(name, total(map(alter, excerpts)))
        return
    overall = Score()
    for path in headers:
        record = load(path, arguments.beats, arguments.waves)
        result = score(record, parse(_run("--", path)))
        _print_row(record.name, result)
        overall += result
    _print_row("all", overall)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="of .hea, signal and annotation files")
    parser.add_argument("--beats", default="atr", help="the extension of the beats' annotations")
    parser.add_argument("--waves", default="q1c", help="the extension of the waves' annotations")
    parser.add_argument("--altered", action="store_true", help="score distorted excerpts")
    arguments = parser.parse_args()
    if not arguments.folder and not DATA.exists():
        parser.error("name a folder of WFDB records, or set MITDB to measure the speed")
    try:
        if arguments.folder:
            _score_folder(arguments)
        if DATA.exists():
            print(f"record 100: {samples_per_second():,.0f} samples a second")
    except BadRecord as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
