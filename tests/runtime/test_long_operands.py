"""Built-ins on long operands: right in pieces, open to preemption, and linear in a loop."""

import random
import tracemalloc
from pathlib import Path

import pytest
from harness import output_of

from conicon.runtime import pacing as pacing_module
from conicon.runtime import scanning
from conicon.runtime.pacing import pacing
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.streams.snapshots import snapshot_of
from conicon.runtime.values import brackets, convert, csets, image
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset, bits_of
from conicon.stdlib import stream_scanning, stream_steps, string_scanning, strings


def cset(members):
    return Cset(bits_of(members))


def results(outcome):
    return [*outcome] if hasattr(outcome, "__next__") else outcome


def use_tiny_pieces(monkeypatch):
    for module in pacing_module, scanning, convert, csets, image, strings, stream_scanning:
        for name, size in ("PIECE", 3), ("SLOW_PIECE", 4), ("TEXT_PIECE", 5), ("_FIRST_PIECE", 2):
            monkeypatch.setattr(module, name, size, raising=False)
    monkeypatch.setattr(pacing_module.text_pieces, "__defaults__", (4,))
    monkeypatch.setattr(csets, "SHORT_TEXT", 6)
    monkeypatch.setattr(csets, "_FIRST_WINDOW", 2)
    monkeypatch.setattr(brackets, "PIECE", 2)
    monkeypatch.setattr(brackets, "_FEW_CHARACTERS", 4)
    monkeypatch.setattr(pacing, "most", 6)
    monkeypatch.setattr(pacing, "most_text", 5)


def random_text(rng, alphabet, most=12):
    return "".join(
        rng.choice(alphabet) * rng.choice([1, 1, 2, 9]) for _ in range(rng.randrange(most))
    )


def whole_string_results(seed):
    rng = random.Random(seed)
    text = random_text(rng, '   \t\nab"\\\b\xe9')
    stops = sorted(rng.sample(range(2, 20), rng.randrange(4)))
    numeral = random_text(rng, "  \n12.-r", 5)
    return (
        *(strings.entab(text, *stops), strings.detab(text, *stops), image.image(text)),
        *(strings.trim(text, cset(" a\t")), bits_of(text), bits_of(text, "a ")),
        repr(convert.parse_number(numeral)),
    )


def test_strings_come_out_the_same_in_pieces(monkeypatch):
    expected = [*map(whole_string_results, range(1500))]
    use_tiny_pieces(monkeypatch)
    assert [*map(whole_string_results, range(1500))] == expected


def search_results(seed, on_stream):
    rng = random.Random(seed)
    text, skipped = random_text(rng, "aab()"), rng.randrange(3)
    stream = snapshot_of("x" * skipped + text)
    stream.move(skipped)
    family, subject = (stream_scanning, stream) if on_stream else (string_scanning, text)
    reach = len(text) + 2
    where = subject, rng.randint(-reach, reach), rng.choice([None, rng.randint(-reach, reach)])
    c, wanted = cset(rng.choice(["a", "ab", "b)"])), random_text(rng, "ab", 3)[:4]
    outcomes = (
        (stream_scanning.any_in_stream if on_stream else string_scanning.any_)(c, *where),
        *(family.many(c, *where), family.upto(c, *where), family.match(wanted, *where)),
        *(family.find(wanted, *where), family.bal(c, cset("("), cset(")"), *where)),
    )
    return [*map(results, outcomes)]


@pytest.mark.parametrize("on_stream", [False, True])
def test_searches_come_out_the_same_in_pieces(monkeypatch, on_stream):
    expected = [search_results(seed, on_stream=False) for seed in range(1500)]
    use_tiny_pieces(monkeypatch)
    assert [search_results(seed, on_stream) for seed in range(1500)] == expected


def test_a_bounded_search_keeps_its_text_while_the_stream_is_consumed():
    pipe = Pipe(characters=True)
    pipe.buffer += b"123456789\n" * 9000
    found = []
    for position in stream_scanning.upto(cset("\n"), pipe, 1, 90001):
        found.append(position)
        pipe.move(10)
        pipe.observe(pipe.at)
    assert found == [*range(10, 90001, 10)]


LONG = "abcdefghij\n" * 40_000
AB, XY, ALL = cset("ab"), cset("xy"), cset(LONG[:11])
BRACKETS = cset("("), cset(")")


def first(outcome):
    return next(outcome, FAIL) if hasattr(outcome, "__next__") else outcome


@pytest.mark.parametrize("subject", [LONG, snapshot_of(LONG)], ids=["string", "stream"])
@pytest.mark.parametrize(("i", "j"), [(1, 12), (1, 0), (5, -1), (-12, None), (900, 12)])
def test_a_search_that_soon_ends_copies_little(subject, i, j):
    searches = (
        lambda: stream_scanning.any_in_stream(AB, subject, i, j),
        lambda: stream_scanning.many(AB, subject, i, j),
        lambda: stream_scanning.match("ab", subject, i, j),
        lambda: stream_scanning.upto(AB, subject, i, j),
        lambda: stream_scanning.find("j", subject, i, j),
        lambda: stream_scanning.bal(AB, *BRACKETS, subject, i, j),
        lambda: stream_scanning.probe(3, subject, i),
    )
    for search in searches[:2]:  # a string is copied the first two times
        first(search())
    tracemalloc.start()
    try:
        for search in searches:
            first(search())
        assert tracemalloc.get_traced_memory()[1] < len(LONG) // 20
    finally:
        tracemalloc.stop()


class Watched(str):
    """Counts the characters that are taken out of it."""

    taken = 0

    def __getitem__(self, index):
        self.taken += len(part := super().__getitem__(index))
        return part


def test_a_search_of_a_string_stops_at_its_end_position():
    text = Watched(LONG)
    assert results(string_scanning.upto(cset("xy"), text, 1, 100)) == []
    assert string_scanning.many(cset(LONG[:11]), text, 1, 100) == 100
    assert results(string_scanning.bal(cset("%"), cset("<"), cset(">"), text, 1, 100)) == []
    assert text.taken <= 300


def test_a_cset_that_goes_to_and_fro_seldom_masks_a_long_stream(monkeypatch):
    masked, adopt = [], Cset.adopt
    monkeypatch.setattr(Cset, "adopt", lambda c, text: (masked.append(len(text)), adopt(c, text)))
    stream, c = snapshot_of(LONG), cset("ab")
    for _ in range(300):
        assert stream_steps.after_many(c, stream, 1) == stream_steps.after_many(c, "abc", 1) == 3
    assert sum(masked) < len(LONG)


OPERATIONS = [
    "sought(blanks)",
    "words(blanks, ' ')",
    "words(blanks, &letters)",
    *("bal(';', , , nested)", "bal(';', , , nested, 1, 0)", "nested ? bal(';')", "iconic(nested)"),
    *("entab(prose)", "entab(blanks)", "detab(prose, 3, 5)", "image(prose)", "trim(blanks)"),
    *("cset(prose)", "~prose", "'x' ++ prose", "prose ** 'x'", "prose -- 'x'", "real(blanks)"),
    *("upto('xy', blanks, 1, 0)", "many(' x', blanks, 1, 0)", 'find("x ", blanks, 1, 0)'),
    *("stream(blanks || 1)", 'find("x ", blanks)', 'blanks ? find("x ")'),
]


def test_long_operations_have_preemption_points():
    """The virtual clock counts them. A short operand shows how many lie outside the operation."""
    Path("icon.icn").write_text(
        """# dialect: icon
        procedure iconic(s); return s ? bal(';'); end
        procedure sought(s); return find("x", s); end
        procedure words(s, c); s ? while tab(upto(c)) do put([], tab(many(c))); end
        """
    )
    trials = "\n".join(
        f"began := points(); {operation}; write(points() - began, ' ')" for operation in OPERATIONS
    )
    body = f"""
        every n := 1 | 90000 do {{
           nested := "(" || repl("a(b)", n / 9) || ");"
           prose := repl("ab  c\\t", n / 9); blanks := repl("          ", n)
           {trials}
           }}
    """
    declarations = """
        link icon
        procedure points()
           clock := pyimport("conicon.runtime.kernel.scheduler").kernel.clock
           return &time * 10000 + clock._points
        end
    """
    counts = [*map(int, output_of(body, declarations).split())]
    short, long = counts[: len(OPERATIONS)], counts[len(OPERATIONS) :]
    pairs = zip(OPERATIONS, short, long, strict=True)
    assert [operation for operation, few, many in pairs if many < few + 2] == []
