"""pack and unpack agree with Python's struct on random formats."""

import random
import struct
from pathlib import Path

from harness import conicon, output_of


def test_random_formats_make_the_round_trip():
    chance, lines, expected = random.Random(14), [], []
    for _ in range(300):
        codes = chance.choices("xcbB?hHiIlLqQsp", k=chance.randint(1, 6))
        layout = chance.choice(["", *"@=<>!"])
        layout += " ".join(chance.choice(["", "1", "2", "11"]) + code for code in codes)
        data = chance.randbytes(struct.calcsize(layout))
        values = struct.unpack(layout, data)
        lines.append(f"{layout}\n".encode() + data)
        shown = [each if isinstance(each, bytes) else b"%d" % each for each in values]
        expected.append(b"".join(each + b"," for each in shown) + struct.pack(layout, *values))
    body = """while values := unpack(format := read(), &input) do {
        every write(!values, ","); write(pack(format, values)) }"""
    out = output_of(body, dialect="conicon", stdin=b"".join(lines).decode("latin-1"))
    assert out.encode("latin-1") == b"".join(expected)


def test_a_trace_shows_an_unpack_and_its_undoing():
    Path("t.icn").write_text('procedure main()\n "abc" ? (unpack("H") & probe(9))\nend\n')
    trace = conicon("run", "--trace=streams", "t.icn").err
    assert "advance stream_1 list_1" in " ".join(trace.split())
    assert "back 2" in trace
