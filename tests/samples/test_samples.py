"""The small samples."""

import pytest
from harness import SAMPLES, conicon


def sample(name, *arguments, stdin=""):
    return conicon("run", "--virtual-time", SAMPLES / f"{name}.icn", *arguments, stdin=stdin)


def test_word_count():
    outcome = sample("word_count", "2", stdin="The cat, the\nhat; THE cat-flap")
    assert outcome.out.split() == ["3", "the", "2", "cat"]


def test_packets_survive_false_starts_and_damage():
    assert sample("packets").out == 'received "hello"\nreceived "a ~ inside"\nreceived "bye"\n'


@pytest.mark.parametrize(
    ("sentence", "readings"),
    [("he fed a dog", 1), ("", 2), ("she saw a man in the park with a dog", 5), ("saw she", 0)],
)
def test_parser_finds_every_reading(sentence, readings):
    outcome = sample("parser", *sentence.split())
    assert (len(set(outcome.out.splitlines())), outcome.status) == (readings, readings == 0)


def test_every_philosopher_eats_every_meal():
    *meals, last = sample("philosophers").out.splitlines()
    assert (len(set(meals)), last) == (15, "all have eaten")


def test_barber_turns_customers_away_only_when_the_chairs_are_full():
    lines = sample("barber").out.splitlines()
    assert [line.split()[1] for line in lines if "no chair" in line] == ["4", "5"]
    assert [line.split()[1] for line in lines if "haircut" in line] == [*"123678"]


def test_samples_are_found_from_any_directory():
    assert conicon("run", "samples/parser.icn", "he", "fed", "he").out == "1: [he [fed he]]\n"
