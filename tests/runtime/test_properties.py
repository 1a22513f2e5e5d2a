"""Seeded comparisons of lists, queues and streams with simple models."""

import random
import re
from collections import deque

import pytest
from harness import output_of

from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.operators.sequences import complement, union
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import cset_of
from conicon.runtime.values.lists import SHORT_LIST, new_list
from conicon.runtime.values.runs import gaps_from, runs_from


@pytest.mark.parametrize("seed", range(5))
def test_list_is_a_deque(seed):
    rng = random.Random(seed)
    actual, model = new_list(()), deque()
    for step in range(8 * SHORT_LIST):
        growing = rng.random() < (0.85 if step < 3 * SHORT_LIST else 0.25)
        at_front = rng.random() < 0.5
        if growing:
            (actual.put_first if at_front else actual.items.append)(step)
            (model.appendleft if at_front else model.append)(step)
        elif at_front:
            assert actual.take_first() == (model.popleft() if model else FAIL)
        elif model:
            assert actual.items.pop() == model.pop()
        if model:
            index = rng.randrange(len(model))
            assert (actual.size(), actual.items[index + 1]) == (len(model), model[index])
        if step % 1000 == 0:
            assert actual.copy().values() == [*actual.elements()] == [*model]


@pytest.mark.parametrize("seed", range(5))
def test_queue_orders_by_priority_then_arrival(seed):
    rng = random.Random(seed)
    queue, model = WaitQueue("a test"), []
    for _ in range(2000):
        action = rng.choice("aaftrt") if model else "a"
        if action in "af":
            process = Process(rng.choice((0, 0, 3, 15)), None)
            (queue.add if action == "a" else queue.add_first)(process)
            model.insert(len(model) if action == "a" else 0, process)
            model.sort(key=lambda each: each.priority)
        elif action == "t":
            assert queue.take() is model.pop(0)
        else:
            queue.remove(model.pop(rng.randrange(len(model))))
        assert (queue.size(), bool(queue.waiting)) == (len(model), bool(model))


def stream_step(rng, rest):
    """An expression, its result or None, and how far it moves the focus."""
    n, word = rng.randint(0, 40), "".join(rng.choices("ab ", k=rng.randint(1, 3)))
    run = len(rest) - len(rest.lstrip("ab"))
    blank, found = rest.find(" "), rest.find(word)
    words = re.search("[ab]+", rest)
    enough = len(rest) >= n
    return rng.choice(
        [
            (f"advance({n + 1})", rest[:n] if enough else None, n * enough),
            (f"probe({n + 1})", rest[:n] if enough else None, 0),
            (f"(advance({n + 1}) & advance(many('ab')) & &fail)", None, 0),
            ("advance(2)[1]", rest[:1] or None, 1),
            ("advance(many('ab'))", rest[:run] or None, run),
            (
                "(if skipto('ab') then advance(many('ab')))",
                words[0] if words else None,
                words.end() if words else len(rest),
            ),
            ("(advance(0) & &fail)", None, 0),
            ("any('ab')", 2 if run else None, 0),
            ("upto(' ')", blank + 1 or None, 0),
            (f'find("{word}")', found + 1 or None, 0),
            (f'="{word}"', word if found == 0 else None, len(word) * (found == 0)),
            ("skipto(' ')", 1 if blank >= 0 else None, blank if blank >= 0 else len(rest)),
        ]
    )


@pytest.mark.parametrize("feed", ["snapshot", "file", "trickle", "bursts", "rendezvous"])
@pytest.mark.parametrize("seed", range(3))
def test_scanning_does_not_depend_on_how_the_text_arrives(feed, seed):
    rng = random.Random(seed)
    text = rest = "".join(rng.choices("aaabb c", k=500))
    steps, expected = [], ""
    for _ in range(150):
        expression, result, distance = stream_step(rng, rest)
        steps.append(f'write({expression} | "-", "|")')
        expected += f"{'-' if result is None else result}|"
        rest = rest[distance:]
    piece = "advance(1 + ?SIZE) | advance(many(&cset))"
    feeder = f"create {{ text ? while write(s, {piece}) do sleep(1); close(s) }}"
    opening = {
        "snapshot": "s := stream(text)",
        "file": 'f := open("text", "w"); write(f, text); close(f); s := open("text")',
        "trickle": "s := open(); " + feeder.replace("SIZE", "3"),
        "bursts": "s := open(); " + feeder.replace("SIZE", "200"),
        "rendezvous": "s := bound(open(), 0); " + feeder.replace("SIZE", "20"),
    }[feed]
    assert output_of(f'text := "{text}"; {opening}\ns ? {{ {"; ".join(steps)} }}') == expected


@pytest.mark.parametrize("seed", range(8))
def test_every_value_reaches_exactly_one_reader(seed):
    body = f"""
        &random := {seed}
        s := bound(open(, "a"), ?[0, 1, 3, 256])
        got := []
        writers := []
        every w := 0 to 2 do
            put(writers, priority(?3, create every write(s, w * 1000 + (1 to 700)) do
                sleep(?50 = 1)))
        readers := []
        every 1 to 2 do {{
            put(readers, priority(?3, create while put(got, advance(2, s)[1]) do sleep(?50 = 1)))
            put(readers, priority(?3, create while x := advance(2, s) ! sleep(1) do
                put(got, (\\x)[1]) | (cprobe(2, s) | break)))
            }}
        every deathwatch(!writers)
        close(s)
        every deathwatch(!readers)
        every write(!sort(got), " ")
    """
    assert output_of(body).split() == [str(w * 1000 + n) for w in range(3) for n in range(1, 701)]


@pytest.mark.parametrize("seed", range(3))
def test_string_scanning_finds_runs_of_every_length(seed):
    rng = random.Random(seed)
    lengths = [1, 1, 2, 3, 5, 6, 7, 8, 9, 17]
    lines = ["".join(c * rng.choice(lengths) for c in "a " * rng.randint(1, 60)) for _ in range(40)]
    lines = [line[rng.randint(0, 9) : len(line) - rng.randint(0, 9)] for line in lines]
    body = (
        "while read() ? { while tab(upto('ab')) do writes(+&pos, ':', *tab(many('ab')), ' '); 1 }"
    )
    expected = "".join(f"{m.start() + 1}:{len(m[0])} " for s in lines for m in re.finditer("a+", s))
    assert output_of(body, dialect="icon", stdin="\n".join(lines) + "\n") == expected


@pytest.mark.parametrize("seed", range(30))
def test_runs_and_gaps_are_those_of_a_regular_expression(seed):
    rng = random.Random(seed)
    alphabet = "ab \t\n\x1c\x85\xa0\0\xff,"
    some = cset_of("".join(rng.sample(alphabet, rng.randint(0, 6))))
    members = rng.choice([some, complement(some), complement(union(some, "0123456789"))])
    for length in 0, 1, 9, 200, 3000:
        text = "".join(rng.choice(alphabet) * rng.choice([1, 1, 2, 300]) for _ in range(length))
        start = rng.randint(0, min(3, len(text)))
        pattern = f"([{re.escape(members.chars)}]+)" if members.chars else "(?!)()"
        expected = re.split(pattern, text[start:])[:-1]
        pairs = zip(
            runs_from(members, text, start + 1), gaps_from(members, text, start + 1), strict=False
        )
        assert [piece for run, gap in pairs for piece in (gap, run)] == expected
