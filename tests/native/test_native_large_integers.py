"""Sums, products, quotients and remainders of large integers, against Python's own."""

import random
from pathlib import Path

import pytest
from native_support import NATIVE_MARKS, strict_compiler  # noqa: F401

import conicon

pytestmark = NATIVE_MARKS

SOURCE = """
procedure results(x, y)
   suspend x + y | x - y | x * y | (y ~= 0 & (x / y | x % y))
end
"""
SIZES = [*range(1, 14), 40, 255, 256, 257, 300]  # in Python's digits of 30 bits


def draw(rng):
    """Extreme digits bring out long carries, and wrong guesses at a digit of a quotient."""
    n = 0
    for _ in range(rng.choice(SIZES)):
        n = n << 30 | rng.choice([0, 1, 2**29, 2**30 - 1, 2**30 - 1, rng.getrandbits(30)])
    return rng.choice([n, -n])


@pytest.mark.parametrize("native", [True, False])
def test_results_are_exact(native):
    Path("large.icn").write_text(SOURCE)
    module, rng = conicon.load("large.icn", dialect="icon", native=native), random.Random(1)
    for _ in range(6000):
        y = rng.choice([draw(rng), draw(rng), rng.randint(-9999, 9999)])
        near_multiple = y * rng.choice([draw(rng), 1, rng.randrange(99)]) + rng.randint(-1, 1)
        x = rng.choice([draw(rng), near_multiple])
        expected = [x + y, x - y, x * y]
        if y:
            quotient = abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1)
            expected += [quotient, x - quotient * y]
        assert [*module.results(x, y)] == expected, (hex(x), hex(y))
