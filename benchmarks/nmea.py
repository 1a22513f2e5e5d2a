"""NMEA sentences through `conicon.Parser` and through pynmea2, as processor time in one process.

usage: python benchmarks/nmea.py

Both sides take the same bytes and check every checksum. For "fields" they split each sentence. For
"fixes" they also convert each GGA sentence's position, satellites and altitude to numbers, which
the caller then reads. The last rows are of the sample with loops of its own in place of the
built-in `split` and `checksum`.
"""

import functools
import math
import operator
import random
import tempfile
import time
from pathlib import Path

import pynmea2

import conicon

SECONDS = 2000  # of a receiver's output, which is three sentences a second
CHUNK = 4096
REPEATS = 7

SAMPLE = Path(__file__).resolve().parent.parent / "samples" / "nmea.icn"
LOOPS = """
procedure checksum(kind, s)
   sum := 0
   every sum := ixor(sum, ord(!string(s)))
   return sum
end

procedure split(s, separator)
   s := string(s) | fail
   all := []
   start := 1
   every stop := find(",", s) do {
      put(all, s[start:stop])
      start := stop + 1
   }
   return put(all, s[start:0])
end
"""


def with_loops():
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / SAMPLE.name
        path.write_text(SAMPLE.read_text() + LOOPS)
        return conicon.load(path)


def receiver_output():
    chance = random.Random(0)
    for second in range(SECONDS):
        clock = f"12{second // 60:02}{second % 60:02}.00"
        north, east = (f"{chance.randrange(90):02}{chance.uniform(0, 59):07.4f}" for _ in "NE")
        place = f"{north},{chance.choice('NS')},0{east},{chance.choice('EW')}"
        for body in (
            f"GPGGA,{clock},{place},1,08,0.9,{chance.uniform(0, 999):.1f},M,46.9,M,,",
            "GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1",
            f"GPRMC,{clock},A,{place},{chance.uniform(0, 99):.1f},084.4,230394,003.1,W",
        ):
            yield f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def our_fields(nmea, chunks):
    parser = conicon.Parser(nmea.sentences)
    return [fields for chunk in chunks for fields in parser.feed(chunk)]


def their_fields(chunks):
    reader = pynmea2.NMEAStreamReader()
    return [each.data for chunk in chunks for each in reader.next(chunk.decode())]


def our_fixes(nmea, chunks):
    parser = conicon.Parser(nmea.fixes)
    return [
        (fix.time, fix.latitude, fix.longitude, fix.satellites, fix.altitude)
        for chunk in chunks
        for fix in parser.feed(chunk)
    ]


def their_fixes(chunks):
    reader = pynmea2.NMEAStreamReader()
    return [
        (fix.data[0], fix.latitude, fix.longitude, int(fix.num_sats), fix.altitude)
        for chunk in chunks
        for fix in reader.next(chunk.decode())
        if fix.sentence_type == "GGA" and fix.gps_qual > 0
    ]


WORK = ("fields", our_fields, their_fields), ("fixes", our_fixes, their_fixes)


def check_agreement(nmea, chunks):
    assert [fields[1:] for fields in our_fields(nmea, chunks)] == their_fields(chunks)
    for ours, theirs in zip(our_fixes(nmea, chunks), their_fixes(chunks), strict=True):
        assert ours[0] == theirs[0] and all(map(math.isclose, ours[1:], theirs[1:]))


def seconds(parse, chunks):
    began = time.process_time()
    parse(chunks)
    return time.process_time() - began


def rows(nmea):
    """The work, and the microseconds that each side takes for a sentence."""
    sentences = [*receiver_output()]
    data = b"".join(sentences)
    blocks = [data[start : start + CHUNK] for start in range(0, len(data), CHUNK)]
    for feeding, chunks in (f"in chunks of {CHUNK} bytes", blocks), ("one at a time", sentences):
        check_agreement(nmea, chunks)
        for work, ours, theirs in WORK:
            sides = functools.partial(ours, nmea), theirs
            rounds = [[seconds(side, chunks) for side in sides] for _ in range(REPEATS)]
            best = (min(times) / len(sentences) * 1e6 for times in zip(*rounds, strict=True))
            yield f"{work}, {feeding}", *best


if __name__ == "__main__":
    for title, module in ("the sample", conicon.load(SAMPLE)), ("with loops", with_loops()):
        print(title)
        for work, ours, theirs in rows(module):
            print(f"  {work:32} {ours:5.1f} µs, pynmea2 {theirs:5.1f} µs: {ours / theirs:.2f}×")
