"""Compiled scanning of streams, across the ends of windows and of their tables, against a model."""

import random
import re
from collections.abc import Iterator
from pathlib import Path

import pytest
from harness import output_of

from conicon.runtime.streams import backtracking
from conicon.runtime.streams.snapshots import snapshot_of
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.csets import cset_of
from conicon.stdlib import stream_scanning
from conicon.stdlib.stream_scanning import advance

# Each step in Conicon, and a regular expression for it. The group is the step's result.
STEPS = [
    ("advance(many('ab'))", r"([ab]+)"),
    ("advance(many(blanks))", r"([ \n]+)"),
    ("advance(upto('c\\n'))", r"([^c\n]*)(?=[c\n])"),
    ("advance(upto(blanks) + 1)", r"([^ \n]*[ \n])"),
    ("advance(upto('b'))", r"([^b]*)(?=b)"),
    ("advance(upto('ab')) & =\"ba\"", r"(?s:.*?)(ba)"),
    ("skipto('ab') & advance(many('ab'))", r"[^ab]*([ab]+)"),
    ('advance(find("ca"))', r"((?s:.*?))(?=ca)"),
    ('="ab" | ="a" | =" "', r"(ab|a| )"),
    ('=("ccc" | "c" | "")', r"(ccc|c|)"),
    ("advance(many('abc')) & =\" \" & advance(any('a'))", r"[abc]+ (a)"),
    ("advance(many(''))", r"(?!)"),
    ("probe(2)[1]", r"(?=((?s:.)))"),
    ("advance(3)", r"((?s:..))"),
    ("read()", r"(.*)\n"),
    ("read() & read() & read()", r".*\n.*\n(.*)\n"),
]
ENDING = "ca ba\n"  # so that every search ends

SOURCES = {
    "a file": 'scan(open("text"))',
    "a string": 'scan(stream(advance(0, open("text"))))',
    "a pipe": """p := open(); f := open("text"); bound(p, 5000)
        create { while write(p, cadvance(?3000, f)); close(p) }
        scan(p)""",
    "a file, in a race": 'scan(open("text")) ! sleep(600000)',
}


def scanner(order):
    steps = "\n".join(f'write(*({STEPS[each][0]}) | "-", " ")' for each in order)
    return f"""procedure scan(s)
        blanks := ' ' ++ map("\\n")
        s ? while probe(2000) do {{ {steps.replace("read()", "read(s)")}; advance(2) }}
        return
        end"""


def expected(order, text):
    patterns, at, results = [re.compile(STEPS[each][1]) for each in order], 0, []
    while len(text) - at >= 1999:
        for pattern in patterns:
            found = pattern.match(text, at)
            results.append(f"{len(found[1]) if found else '-'} ")
            at = found.end() if found else at
        at += 1
    return "".join(results)


def text_of(rng, size):
    """Runs of every length that a table treats differently."""
    runs = []
    while size > 0:
        length = rng.choice([1, 1, 1, 1, 2, 3, 7, 8, 14, 15, 16] * 8 + [238, 239, 240, 300])
        runs.append("".join(rng.choices(rng.choice(["ab", "abc", "c", " ", " \n"]), k=length)))
        runs.append(ENDING * (rng.random() < 0.2))
        size -= length
    return "".join(runs) + ENDING * 300


@pytest.mark.parametrize("source", SOURCES)
def test_steps_agree_with_regular_expressions(source):
    rng = random.Random(source)
    order, text = rng.sample(range(len(STEPS)), len(STEPS)), text_of(rng, 300_000)
    Path("text").write_text(text)
    assert output_of(SOURCES[source], scanner(order), dialect="conicon") == expected(order, text)


class Chunks(Stream):
    """An endless stream that cuts its history as a device does."""

    size = 1 << 16

    def fill(self, count):
        if self.at > self.cut_at:
            self.cut_history()
        self.buffer += bytes(self.size)
        self.seen = len(self.buffer)
        return True


def test_marks_that_are_open_at_every_refill_keep_little_history():
    stream, marks = Chunks(bytearray(), False), []
    for _ in range(10_000):
        advance(1000, stream, 1)
        marks[:] = [backtracking.mark(stream)]
        assert len(stream.buffer) <= 4 * Chunks.size


def test_lines_that_follow_scanning_are_read_once_each():
    lines = [f"{number:>{number % 70}}" for number in range(3000)]
    Path("text").write_text("".join(f"{line}\n" for line in lines))
    body = """
        f := open("text")
        f ? while write(advance(2)) do every 1 to ?40 do write(read(f), "\\n")"""
    assert output_of(body, dialect="conicon") == Path("text").read_text()


def test_a_string_gives_the_answers_of_its_snapshot():
    def results(function, *arguments):
        outcome = function(*arguments)
        return [*outcome] if isinstance(outcome, Iterator) else outcome

    rng, members = random.Random(1), cset_of("a(")
    for _ in range(3000):
        text = "".join(rng.choices("aab()", k=rng.randrange(6)))
        i, j, word = rng.randint(-7, 8), rng.choice([None, rng.randint(-7, 8)]), text[1:3]
        for function, *before in (
            (stream_scanning.any_in_stream, members),
            (stream_scanning.many, members),
            (stream_scanning.upto, members),
            (stream_scanning.match, word),
            (stream_scanning.find, word),
            (stream_scanning.bal, members, cset_of("("), cset_of(")")),
        ):
            in_snapshot = results(function, *before, snapshot_of(text), i, j)
            assert results(function, *before, text, i, j) == in_snapshot
        probe = stream_scanning.probe
        assert probe(i, text, j or 1) == probe(i, snapshot_of(text), j or 1)
