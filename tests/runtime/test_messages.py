"""`split` and `checksum` agree with plain definitions, also when they work in pieces."""

import binascii
import functools
import operator
import random
import re

import pytest

from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.csets import cset_of
from conicon.stdlib.messages import checksum, exclusive_or, split


@pytest.mark.parametrize("most", [pacing.most, 2 * PIECE], ids=["at once", "in pieces"])
def test_split(monkeypatch, most):
    monkeypatch.setattr(pacing, "most", most)
    chance = random.Random(1)
    for _ in range(60):
        runs = chance.choices("a,; \xa0", k=chance.randrange(40))
        text = "".join(run * chance.choice([1, 1, 2, 5, PIECE - 1, 3 * PIECE]) for run in runs)
        for separator in ",", ",,", "a,a", "a" * (PIECE + 1):
            assert split(text, separator).values() == text.split(separator)
        assert split(text, cset_of(",;")).values() == re.split("[,;]", text)
        assert split(text).values() == re.findall("[^ ]+", text)


def modbus_bit_by_bit(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc // 2 ^ crc % 2 * 0xA001
    return crc


@pytest.mark.parametrize(
    ("kind", "definition"),
    [
        ("xor", lambda data: functools.reduce(operator.xor, data, 0)),
        ("sum", sum),
        ("crc16-modbus", modbus_bit_by_bit),
        ("crc16-xmodem", lambda data: binascii.crc_hqx(data, 0)),
        ("crc32", binascii.crc32),
    ],
)
def test_checksum(kind, definition):
    chance = random.Random(2)
    for size in *range(135), PIECE, PIECE + 1, 3 * PIECE + 7:
        data = chance.randbytes(size)
        assert checksum(kind, data.decode("latin-1")) == definition(data)


def test_the_twin_of_exclusive_or_agrees():
    chance = random.Random(2)
    for length in range(200):
        data = chance.randbytes(length)
        assert checksum("xor", data.decode("latin-1")) == exclusive_or(data, 0)
