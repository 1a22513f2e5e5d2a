"""The ECG sample's input: plain text, tables and WFDB records."""

import struct
from pathlib import Path

import pytest
from ecg_support import (
    AT_250,
    COUNTS,
    CSV,
    MILLIVOLTS,
    OTHER,
    ecg,
    expected,
    lines,
    output,
    saved,
    table,
)

# Text and tables.

TEXTS = {
    "one line, no newline": (" ".join(map(str, COUNTS)), AT_250),
    "signs, tabs and comments": (table("# lead II\n\n", " \t{n:+d} # note"), AT_250),
    "one line with commas": (", ".join(map(str, COUNTS)), AT_250),
    "carriage returns": (lines(COUNTS).replace("\n", "\r"), AT_250),
    "millivolts": (lines(MILLIVOLTS), AT_250),
    "exponents": (table("", "{mv:.6e}"), AT_250),
    "counts with a point": (table("", "{n}.0").replace("\n", "e0\n"), (*AT_250, "--units=counts")),
    "volts": (table("", "{v}"), (*AT_250, "--units", "V")),
    "UTF-16 numbers": (saved(lines(COUNTS), "utf-16-be"), AT_250),
    "one column": (table("MLII\n", "{n}"), AT_250),
    "time column": (CSV, ()),
    "no heading": (table("", "{t:.3f},{mv}"), ()),
    "twelve long columns": (table("", "{mv:.18e}" + ",{other:.18e}" * 11), (*AT_250, "--column=1")),
    "counter, no heading": (table("", "{i:7} {n:6}"), AT_250),
    "spreadsheet": (saved(CSV.replace("\n", "\r\n") + ",\r\n", "utf-8-sig"), ()),
    "UTF-16 table": (saved(table("Zeit (ms)\tEKG (µV)\n", "{ms}\t{uv}"), "utf-16"), ()),
    "decimal commas": (table("time;ecg\n", "{t};{mv}").replace(".", ","), ()),
    "quotes and a title": (table('Patient 7\n\n"a, b","ECG"\n', '"x, y","{n}"'), AT_250),
    "timestamps": (table("timestamp,lead\n", "2024-03-01T10:15:{t:06.3f}Z,{n}"), ()),
    "row of units": (table("'Elapsed time','II'\n'hh:mm:ss','uV'\n", "'0:{t:06.3f}',{uv}"), ()),
    "lead II by default": (table("t,V5,MLII\n", "{t},{other},{n}"), ()),
    "column by name": (table("t,MLII,V5\n", "{t},{other},{n}"), ("--column", "v5")),
    "column by number": (table("", "{other} {n}"), (*AT_250, "--column=2")),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_have_it(name):
    text, options = TEXTS[name]
    assert output(*options, stdin=text) == expected()


def test_a_named_file():
    Path("my heart.csv").write_text(CSV)
    assert output("my heart.csv") == expected()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no samples"),
        ("1 2\r\n\r\n3 4x 5\r\n", 'line 3: expected a number, found "4x"'),
        ("1 x 3\n", 'line 1: expected a number, found "x"'),
        ("1\n# fine\n#REF!\n", 'line 3: expected a number, found "#REF!"'),
        ("1\n16r10\n", 'line 2: expected a number, found "16r10"'),
        ("1\n2\n1e300\n", 'line 3: "1e300" is too large'),
        ("hello\n1 2 3\n", 'line 1: expected numbers, found "hello"'),
        ("only words\n", "line 1: expected numbers"),
        ("995.25\n", 'line 1: "995.25" could be counts or millivolts'),
        (lines([7] * 100 + [7.5]), 'line 101: "7.5" could be counts or millivolts'),
        ("t,ecg\r\n0,1\r\n\r\n0.004,high\r\n", 'line 4: expected a number, found "high"'),
        ("t,ecg\n0,\n0.004,NaN\n", "no samples"),
        ("t,ecg\n0,1\n0.004\n", "line 3: expected 2 columns, found 1"),
        ("t,ecg\n0,1\n0.004,1,5\n", "line 3: expected 2 columns, found 3"),
        ("t,ecg\n0,1\n0,2\n", "no usable rate"),
        ("a,b\n5,1\n3,2\n4,1\n", "line 2: cannot tell which of the 2 columns"),
        ("\xe3\x33\xf3\x01\x02\x00" * 50, "binary samples need --header"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_bad_data_is_reported_with_its_line(text, message):
    outcome = ecg(stdin=text)
    assert outcome.status == 1
    assert outcome.err.startswith("ecg: standard input")
    assert message in outcome.err


def test_beats_before_bad_data_still_come_out():
    outcome = ecg(*AT_250, stdin=lines([*COUNTS, "oops"]))
    assert (outcome.status, outcome.out) == (1, expected())
    assert f"line {len(COUNTS) + 1}:" in outcome.err


# WFDB records.


def pack_16(values):
    return struct.pack(f"<{len(values)}h", *values)


def pack_212(values):
    codes = [value & 0xFFF for value in values] + [0]
    data = b"".join(
        bytes([a & 255, a >> 8 | b >> 8 << 4, b & 255])
        for a, b in zip(codes[::2], codes[1::2], strict=False)
    )
    return data[: (3 * len(values) + 1) // 2]


def write_record(form, *signals, gain="200"):
    Path("data").mkdir()
    Path("data/rec.hea").write_text(
        f"# a comment\nrec {len(signals)} 250 {len(COUNTS)}\n"
        + lines(f"rec.dat {form} {gain} 12 0 0 0 0 lead {n}" for n in "ABC"[: len(signals)])
    )
    frames = [value for frame in zip(*signals, strict=True) for value in frame]
    Path("data/rec.dat").write_bytes({212: pack_212, 16: pack_16}[form](frames))


@pytest.mark.parametrize("name", ["data/rec", "data/rec.hea", "data/rec.dat"])
def test_a_record_by_any_of_its_names(name):
    write_record(212, COUNTS)
    assert output(name) == expected()


@pytest.mark.parametrize(("form", "column"), [(212, "2"), (16, "lead B")])
def test_one_of_several_signals(form, column):
    write_record(form, OTHER, COUNTS, OTHER)
    assert output("data/rec", "--column", column) == expected()


def test_the_header_gives_the_gain():
    write_record(16, [100 * count for count in COUNTS], gain="20(0)/uV")
    assert output("data/rec") == expected()


def test_a_missing_sample_is_no_beat():
    write_record(212, COUNTS[:300] + [-2048] * 5 + COUNTS[305:])
    outcome = ecg("data/rec")
    assert (outcome.status, outcome.out) == (0, expected())
    assert "samples are missing, first at index 300" in outcome.err


def test_binary_samples_on_standard_input():
    write_record(16, COUNTS)
    assert output("--header", "data/rec.hea", stdin=pack_16(COUNTS).decode("latin-1")) == expected()


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("rec 1 250\nrec.dat 310\n", "format 310 is not supported"),
        ("rec/2 1 250\n", "several segments"),
        ("rec 2 250\nrec.dat 16\n", "the header ends too soon"),
        ("rec 1 250\nrec.dat 16 high\n", 'line 2: expected a gain, found "high"'),
        ("rec 1 250\nlost.dat 16\n", "cannot open data/lost.dat"),
        ("rec 1 250 5000\nrec.dat 16\n", f"ends after {len(COUNTS)} of the header's 5000"),
    ],
)
def test_a_bad_record(header, message):
    write_record(16, COUNTS)
    Path("data/rec.hea").write_text(header)
    outcome = ecg("data/rec")
    assert outcome.status == 1
    assert message in outcome.err
