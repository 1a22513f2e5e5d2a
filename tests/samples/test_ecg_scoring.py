"""benchmarks/ecg.py, and the ECG sample's score on excerpts from real patients."""

import csv
import os
import struct
import sys
from pathlib import Path

import pytest
from ecg_support import NORMAL, Signal, benchmark, records, steady
from harness import ROOT, execute

# A directory of excerpts from PhysioNet's records, which its index.tsv lists.
EXCERPTS = Path(os.environ.get("CONICON_ECG_EXCERPTS", "")).absolute()
SCORER = [sys.executable, ROOT / "benchmarks" / "ecg.py"]
BEAT, RHYTHM_CHANGE, WAVE_ONSET = 1, 28, 39


def test_the_score_matches_one_to_one_and_leaves_out_the_ends():
    record = records.Record("", 100, 200, [0] * 1000, [100, 600, 700, 800], [(580, 600, 630)])
    rows = [(None, None, r, None, None) for r in (300, 610, 716, 785, 950)]
    rows.append((582, None, 601, None, 633))
    assert benchmark.score(record, rows) == benchmark.Score(2, 1, 2, 1, 1, 1, 0)


def annotation_file(marks):
    """Each mark is followed by a note of odd length, which a reader must step over."""
    data, time = b"", 0
    for index, code in sorted(marks):
        step, time = index - time, index
        if step > 1023:
            data += struct.pack("<3H", records.SKIP << 10, *divmod(step, 65536))
            step = 0
        data += struct.pack("<2H", code << 10 | step, records.AUXILIARY << 10 | 3) + b"(VT\0"
    return data + bytes(2)


def test_annotations_may_lie_far_apart():
    marks = [(7, BEAT), (200_000, RHYTHM_CHANGE), (200_001, BEAT)]
    Path("a.atr").write_bytes(annotation_file(marks))
    assert records.annotations(Path("a.atr")) == marks


def test_format_212_has_two_signed_samples_in_three_bytes():
    assert records.unpack(bytes([0x01, 0xF2, 0xFE, 0x00, 0x08]), 212) == [513, -2, -2048]


def test_a_folder_is_scored_against_its_annotations():
    """The heart beats every 200 samples, and the first five seconds are not scored."""
    samples = Signal(steady(NORMAL, count=16), hz=250).samples()
    Path("a.hea").write_text(f"a 1 250 {len(samples)}\na.dat 16 200/mV 16 0 0 0 0 II\n")
    Path("a.dat").write_bytes(struct.pack(f"<{len(samples)}h", *samples))
    beats = [(index, BEAT) for index in (1400, 1500, 1600, 2000, 2200, 2800, 3000)]
    flutter = [(2300, records.FLUTTER_START), (2700, records.FLUTTER_END)]
    Path("a.atr").write_bytes(annotation_file([*beats, *flutter, (1800, RHYTHM_CHANGE)]))
    waves = [(1350, WAVE_ONSET), (1360, records.P_WAVE), (1400, BEAT), (1470, records.T_WAVE)]
    Path("a.q1c").write_bytes(annotation_file([*waves, (1600, BEAT), (1690, records.T_WAVE)]))
    outcome = execute([*SCORER, "."])
    assert (outcome.status, outcome.err) == (0, "")
    total = next(line for line in outcome.out.splitlines() if line.startswith("all"))
    assert " ".join(total.split()) == "all 7 1 1 85.71 85.71 1 100.00 2 50.00"


def test_a_folder_without_annotations_is_reported():
    outcome = execute([*SCORER, "."])
    assert outcome.status == 1
    assert "has no .hea file with a .atr or a .q1c file" in outcome.err


def load_excerpt(row):
    def fields(suffix):
        path = EXCERPTS / f"{row['name']}.{suffix}"
        return [line.split() for line in path.read_text().splitlines()] if path.exists() else []

    return records.Record(
        row["name"],
        int(row["hz"]),
        int(row["units_per_mv"]),
        [int(word) for words in fields("txt") for word in words],
        [int(words[0]) for words in fields("beats")],
        [tuple(map(int, words)) for words in fields("waves")],
    )


@pytest.mark.skipif(
    not os.environ.get("CONICON_ECG_EXCERPTS"), reason="CONICON_ECG_EXCERPTS names no excerpts"
)
def test_annotated_records():
    index = csv.DictReader((EXCERPTS / "index.tsv").read_text().splitlines(), delimiter="\t")
    scores = {row["name"]: benchmark.score(load_excerpt(row)) for row in index}
    overall = sum(scores.values(), benchmark.Score())
    assert min(scores["mit100"].sensitivity, scores["mit100"].predictivity) >= 99.5
    assert min(overall.sensitivity, overall.predictivity) >= 99.3
    assert overall.p >= 95
    assert overall.t >= 85
