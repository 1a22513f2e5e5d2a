"""The operations that C has too give the same results in both, and a shared part is a string."""

import json
import os
import pickle
import random
import re
import sys
import tracemalloc

import pytest

from conicon.runtime.extensions import twinned
from conicon.runtime.values.csets import GAP, RUN, Cset, bits_of
from conicon.runtime.values.substrings import CHEAP_TO_COPY

in_c = pytest.importorskip("conicon.runtime.values.c_operations")
pytestmark = pytest.mark.bytecode  # which is run on each Python, and their strings differ

ALPHABET = "ab (),\0\xe9"
USES = [
    *(str.encode, repr, json.dumps, os.fsencode, re.compile("1*$").findall),
    *(
        lambda s: s + "x",
        lambda s: s.endswith("1"),
        lambda s: s.count("11"),
        lambda s: s.split("01"),
    ),
]
FOR_VERSIONS = {"bind", "copies"}


def some_text(rng, alphabet=ALPHABET):
    runs = [rng.choice(alphabet) * rng.choice([1, 1, 1, 2, 14]) for _ in range(rng.randrange(14))]
    return "".join(runs)


def some_cset(rng):
    others = rng.choice([0, (1 << 256) - 1])
    return Cset(bits_of("".join(rng.sample(ALPHABET, rng.randrange(4)))) ^ others)


def arguments_of(seed):
    rng = random.Random(seed)
    c, text = some_cset(rng), some_text(rng)
    start, stop = sorted(rng.choices(range(1, len(text) + 2), k=2))
    return {
        "bits_of_piece": (text,),
        "end_of_run": (c, text, start),
        "make_mask": (c, text),
        "next_member": (c, text, start),
        "search_short_text": (c, text, start, rng.randrange(2), stop),
        "shared_part": (text, start - 1, stop - 1),
        "suffix": (text, start - 1),
    }


def outcome(function, name, seed):
    return function(*arguments_of(seed)[name])


def test_each_function_has_its_twin():
    assert {*twinned} == {*arguments_of(0)} == {n for n in vars(in_c) if n[0] != "_"} - FOR_VERSIONS


@pytest.mark.parametrize("name", arguments_of(0))
def test_twins_agree(name):
    for seed in range(300):
        assert outcome(getattr(in_c, name), name, seed) == outcome(twinned[name], name, seed), seed


@pytest.mark.parametrize("name", arguments_of(0))
def test_a_twin_refuses_wrong_arguments(name):
    right = arguments_of(1)[name]
    for wrong in [right[:-1], *[(*right[:n], None, *right[n + 1 :]) for n in range(len(right))]]:
        with pytest.raises((TypeError, ValueError, AttributeError)):
            getattr(in_c, name)(*wrong)


@pytest.mark.parametrize("make_mask", [in_c.make_mask, twinned["make_mask"]], ids=["C", "Python"])
def test_reach_tells_where_a_run_ends(make_mask):
    rng = random.Random(3)
    for _ in range(50):
        c, text = some_cset(rng), some_text(rng) * 5 + "a" * rng.choice([0, 238, 239, 300])
        make_mask(c, text)
        assert [*c.mask] == [0, *[char in c.chars for char in text], 0]
        for position, (flag, reach) in enumerate(zip(c.mask, c.reach, strict=True)):
            length = c.mask.find(1 - flag, position) - position
            assert reach == flag or (length > 0 and reach == (RUN if flag else GAP) + length)
            assert (RUN < reach or reach == 1) == flag


@pytest.mark.parametrize("head", ["12345", "123\xe95", "\xe9" * 9000])
def test_a_suffix_is_like_any_string(head):
    whole = head + "1" * (CHEAP_TO_COPY + 2)
    shared = whole
    for start in 1, 3, len(head) - 4, 1, 1:
        shared, whole = in_c.suffix(shared, start), whole[start:]
        assert type(shared) is str
        assert (shared, hash(shared), shared.isascii()) == (whole, hash(whole), whole.isascii())
        assert (shared.encode(), shared + "x", shared[::-1]) == (
            (whole.encode(), whole + "x", whole[::-1])
        )
        assert pickle.loads(pickle.dumps(shared)) == whole


@pytest.mark.parametrize("wide", [(), (0,), (3, -3), (-1,), (1, 2, 9000)])
def test_a_part_that_stops_short_is_like_any_string(wide):
    characters = ["1", *"0" * (CHEAP_TO_COPY + 40), *"1" * 20]
    for index in wide:
        characters[index] = "\xe9"
    shared = whole = "".join(characters)
    for start, cut in (0, 1), (1, 0), (1, 1), (2, 3), (0, 10), (0, 10):
        shared, whole = (
            in_c.shared_part(shared, start, len(whole) - cut),
            whole[start:][: -cut or None],
        )
        assert (shared, hash(shared), shared.isascii()) == (whole, hash(whole), whole.isascii())
        for use in USES + [float, lambda digits: int(digits, 2)] * whole.isascii():
            assert use(shared) == use(whole)


def test_a_suffix_and_its_base_are_never_extended_in_place():
    base = "a" * random.Random(0).randrange(50_000, 60_000)
    length, shared = len(base), in_c.suffix(base, 1)
    base += "b"
    longer = in_c.suffix(shared, 1)
    longer += "c"
    assert (shared, longer) == ("a" * (length - 1), "a" * (length - 2) + "c")


def test_suffixes_share_their_base_and_then_let_it_go():
    base = "x" * random.Random(0).randrange(300_000, 310_000)
    holders = sys.getrefcount(base)
    tracemalloc.start()
    suffixes = [in_c.suffix(base, start) for start in range(1, 100)]
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert used < len(base) // 10
    del suffixes
    for _ in range(200):
        in_c.suffix("ab", 1)
    assert sys.getrefcount(base) == holders
