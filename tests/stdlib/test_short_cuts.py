"""Built-ins that have a short cut for common operands agree with a plain definition."""

import random

from conicon.runtime.declare import builtins
from conicon.runtime.values import convert
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import bits_of, cset_of
from conicon.runtime.values.image import _ESCAPES, escaped
from conicon.runtime.values.lists import new_list
from conicon.runtime.values.memo import Memo
from conicon.runtime.values.order import sort_key
from conicon.runtime.values.records import declare_record
from conicon.stdlib import sorting, string_scanning, strings

CASES = 300


def texts(alphabet, longest):
    rng = random.Random(alphabet)
    return ["".join(rng.choices(alphabet, k=rng.randrange(longest))) for _ in range(CASES)]


def test_numerals_of_every_length_are_read_alike():
    for text in texts("0123456789012345-.eRr+ x", 9):
        number, padded = convert.parse_number(text), convert.parse_number(" " * 40 + text)
        assert repr(number) == repr(padded), text


def test_bits_of_short_and_long_texts():
    for text in texts("\0\1ab\xff", 60) + texts("\1abz", 60):
        assert bits_of(text) == sum(1 << ord(each) for each in set(text))


def test_escapes():
    for text in texts("ab\\\n\t\xe9\x7f", 5):
        assert escaped(text) == text.translate(_ESCAPES)


def test_tabs_in_printable_text():
    """A control character at the end takes no column, and rules out the short cuts."""
    for stops in (), (2,), (3,), (5,), (4, 6, 13):
        for text in texts("    ab", 40):
            assert strings.entab(text, *stops) + "\1" == strings.entab(text + "\1", *stops)
        for text in texts("ab\t ", 20):
            assert strings.detab(text, *stops) + "\1" == strings.detab(text + "\1", *stops)


def test_first_results():
    brackets = cset_of(",)"), cset_of("(["), cset_of(")]")
    pairs = [
        (string_scanning.bal, string_scanning.first_bal, brackets),
        (string_scanning.upto, string_scanning.first_upto, brackets[:1]),
        (string_scanning.find, string_scanning.first_find, ("a,",)),
    ]
    rng = random.Random(1)
    for text in texts("((([aaaaa,)])", 20) + ["(" + "a" * n + ")," for n in range(55, 75)]:
        place = text, rng.choice([None, 1, 3, -2, 99]), rng.choice([None, 0, 2, -1])
        for generator, first, sought in pairs:
            assert first(*sought, *place) == next(generator(*sought, *place), FAIL)


def test_sorting_a_few_values():
    rng, point = random.Random(2), declare_record("point", ("x", "y"))
    scalars = [1, 2, 3, 1.5, 2.0, "a", "b", None]
    for _ in range(CASES):
        choices = rng.sample(scalars, 2)
        make = rng.choice([new_list, lambda values: point.construct(*values)])
        members = [make(rng.choices(choices, k=2)) for _ in range(rng.randrange(5))]
        shuffled = new_list(rng.sample(members, len(members)))
        assert sorting.sort(shuffled, None).values() == members
        for field in 1, -1:
            index = 0 if field == 1 else 1
            expected = sorted(members, key=lambda each: sort_key([*each.elements()][index]))  # noqa: B023
            assert sorting.sortf(shuffled, field).values() == expected


def test_an_entry_takes_any_number_of_arguments():
    left = builtins[strings.left].checked
    assert [left(12), left(12, "3"), left(12, 4.0, 0, "spare")] == ["1", "12 ", "1200"]


def test_a_memo_keeps_to_its_limit():
    calls = []
    memo = Memo(lambda key: calls.append(key) or -key, 2)
    assert [memo[key] for key in (1, 2, 1, 3, 1)] == [-1, -2, -1, -3, -1]
    assert calls == [1, 2, 3, 1]
