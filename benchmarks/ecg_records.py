"""Reads annotated electrocardiograms in WFDB, PhysioNet's format, for ecg.py to score against."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

# The annotation codes of WFDB.
BEATS = {*range(1, 14), 25, 30, 34, 35, 38, 41}
P_WAVE, T_WAVE = 24, 27
FLUTTER_START, FLUTTER_END = 32, 33
SKIP, AUXILIARY = 59, 63  # the codes between them also only add to an annotation


class BadRecord(Exception):
    pass


@dataclass(frozen=True)
class Record:
    """`beats` has every beat, or none. `waves` has the P, QRS and T peaks of some, with None for a
    wave that is not marked. `unscored` has the first and last index of each stretch to leave out.
    """

    name: str
    hz: float
    gain: float
    samples: list
    beats: list
    waves: list
    unscored: tuple = ()


def annotations(path):
    """The (index, code) of each annotation in a file, or none if there is no file."""
    data = path.read_bytes() if path.exists() else b""
    found, time, place = [], 0, 0
    while place + 2 <= len(data):
        code, number = divmod(int.from_bytes(data[place : place + 2], "little"), 1024)
        place += 2
        if code == number == 0:
            break
        if code == SKIP:
            if place + 4 > len(data):
                raise BadRecord(f"{path} ends inside an annotation")
            high, low = struct.unpack_from("<hH", data, place)
            time += high * 65536 + low
            place += 4
        elif code == AUXILIARY:
            place += number + number % 2
        elif code < SKIP:
            time += number
            found.append((time, code))
    return found


def waves_in(marks):
    """Each beat with the P wave just before it and the first T wave after it."""
    waves, p = [], None
    for index, code in marks:
        if code == P_WAVE:
            p = index
        elif code in BEATS:
            waves.append((p, index, None))
            p = None
        elif code == T_WAVE and waves and waves[-1][2] is None:
            waves[-1] = (*waves[-1][:2], index)
    return waves


def flutter_in(marks, end):
    """Ventricular flutter and fibrillation, in which no beats are annotated."""
    stretches = []
    for index, code in marks:
        if code == FLUTTER_START:
            stretches.append((index, end))
        elif code == FLUTTER_END and stretches:
            stretches[-1] = (stretches[-1][0], index)
    return tuple(stretches)


def unpack(data, form):
    if form == 16:
        return [value for (value,) in struct.iter_unpack("<h", data[: len(data) // 2 * 2])]
    values = [0] * (len(data) * 2 // 3)
    values[::2] = [low | (high & 15) << 8 for low, high in zip(data[::3], data[1::3], strict=False)]
    values[1::2] = [low | high >> 4 << 8 for high, low in zip(data[1::3], data[2::3], strict=False)]
    return [value - 4096 if value > 2047 else value for value in values]


@dataclass(frozen=True)
class Header:
    """What a header says of its record, and of the first signal."""

    hz: float
    length: int | None
    data: Path
    form: str
    gain: float
    signals: int  # in the same file


def read_header(path):
    rows = [line.split() for line in path.read_text("latin-1").splitlines()]
    rows = [row for row in rows if row and not row[0].startswith("#")]

    def number(row, position):
        return float(re.split("[(/]", row[position])[0]) if position < len(row) else 0

    try:
        record, first, *_ = rows
        return Header(
            number(record, 2) or 250,
            int(number(record, 3)) or None,
            path.with_name(first[0]),
            first[1],
            number(first, 2) or 200,
            sum(row[0] == first[0] for row in rows[1:]),
        )
    except (ValueError, IndexError):
        raise BadRecord(f"{path} is no WFDB header") from None


def first_signal(header):
    if header.form not in ("16", "212"):
        raise BadRecord(f"{header.data} is in format {header.form}, not 16 or 212")
    try:
        data = header.data.read_bytes()
    except OSError as error:
        raise BadRecord(f"cannot read {header.data}: {error.strerror}") from None
    return unpack(data, int(header.form))[:: header.signals][: header.length]


def load(path, beats="atr", waves="q1c", with_samples=False):
    """The record whose header is at `path`. `beats` and `waves` name its annotation files.

    Unless they are asked for, the samples are only counted, in a range.
    """
    header = read_header(path)
    samples = range(header.length) if header.length and not with_samples else first_signal(header)
    marks = annotations(path.with_suffix(f".{beats}"))
    return Record(
        path.stem,
        header.hz,
        header.gain,
        samples,
        [index for index, code in marks if code in BEATS],
        waves_in(annotations(path.with_suffix(f".{waves}"))),
        flutter_in(marks, len(samples)),
    )
