"""Random patterns on randomly cut input, against whole texts and a plain backtracking matcher."""

import os
import re
from random import Random

import pytest
import regex

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.patterns import engine, syntax, tree
from conicon.runtime.patterns.compiled import compile_pattern
from conicon.runtime.streams import expecting, matching, seekers
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL

CASES = int(os.environ.get("PATTERN_CASES", "250"))
ATOMS = ["a", "a", "b", "b", "ab", " ", r"\n", ".", "[ab]", "[^a]", r"\w", r"\s", "(?i:A)"]
ASSERTIONS = [
    "^",
    "$",
    r"\b",
    r"\Z",
    "(?m:^)",
    "(?m:$)",
    r"(?<=a)",
    r"(?<!b )",
    r"(?<=\ba)",
    r"a\B",
]
COUNTS = ["*", "+", "?", "{2}", "{1,3}", "{2,}"]


class Arriving(Stream):
    """Takes in one more piece each time that a reader would wait."""

    def __init__(self, pieces):
        super().__init__(bytearray(), ended=False)
        self.pieces = iter(pieces)
        self.arrived = self.most_held = 0

    def fill(self, count):
        piece = next(self.pieces, None)
        self.cut_history()
        self.ended = piece is None
        self.buffer += piece or b""
        self.arrived += len(piece or b"")
        self.most_held = max(self.most_held, len(self.buffer))
        return not self.ended


def random_part(random, depth):
    """No repeat has a body that can be empty, for `ends` would loop on that."""
    kind = random.randrange(10 if depth else 5)
    if kind < 2:
        return random.choice(ATOMS)
    if kind == 2:
        return random.choice(ASSERTIONS)
    if kind < 6:
        body = random.choice(ATOMS) + (random_sequence(random, depth - 1) if kind == 5 else "")
        repeat = f"(?:{body}){random.choice(COUNTS)}"
        return random.choice(["%s", "%s", "%s?", "(?>%s)"]) % repeat
    inner = random_sequence(random, depth - 1)
    if kind < 8:
        return f"(?:{inner}|{random_sequence(random, depth - 1)})"
    return f"({random.choice(['?=', '?!', '?>'])}{inner})"


def random_sequence(random, depth):
    return "".join(random_part(random, depth) for _ in range(random.randint(1, 3)))


def random_pattern(random):
    if random.random() < 0.85:
        return random_sequence(random, 2)
    use = random.choice([r"\1", r"(?(1)a|b)"])
    return f"({random_sequence(random, 1)}){random.choice(['', '?'])}{random_part(random, 1)}{use}"


def random_text(random):
    return "".join(random.choices("aaabb \n", k=random.randint(0, 14))).encode()


def cut(random, text):
    longest = random.choice([1, 1, 3, 20])
    while text:
        length = random.randint(1, longest)
        yield text[:length]
        text = text[length:]


class Unsettled(Exception):
    pass


def ends(node, text, at, group):
    """Each way to match in order, as its end and group 1. Raises on looking beyond the text."""

    def peek(index):
        if index >= len(text):
            raise Unsettled
        return text[index]

    match node:
        case tree.Characters():
            if node.bits >> peek(at) & 1:
                yield at + 1, group
        case tree.Assertion():
            if node.kind not in (tree.TEXT_START, tree.LINE_START):
                if peek(at) == ord("\n") and node.kind == tree.LAST_LINE_END:
                    peek(at + 1)
            if re.compile(node.kind.encode()).match(text, at):
                yield at, group
        case tree.Choice():
            for part in node.parts:
                yield from ends(part, text, at, group)
        case tree.Conditional():
            yield from ends(node.parts[group is None], text, at, group)
        case tree.Backreference():
            if group is not None and all(peek(i) == each for i, each in enumerate(group, at)):
                yield at + len(group), group
        case tree.Repeat():
            rest = tree.Repeat(node.parts[0], max(0, node.least - 1), node.most - 1, node.manner)
            if not node.least and node.manner == tree.LAZY:
                yield at, group
            if node.most:
                yield from ends(tree.Sequence(node.parts[0], rest), text, at, group)
            if not node.least and node.manner == tree.GREEDY:
                yield at, group
        case tree.Group(kind=""):
            yield from ((end, text[at:end]) for end, _ in ends(node.parts[0], text, at, group))
        case tree.Group(kind=tree.BEHIND | tree.NOT_BEHIND):
            start = at - sum(isinstance(each, tree.Characters) for each in node.parts[0].parts)
            start -= isinstance(node.parts[0], tree.Characters)
            holds = start >= 0 and any(ends(node.parts[0], text, start, group))
            yield from [(at, group)] * (holds == (node.kind == tree.BEHIND))
        case tree.Group():
            first = next(ends(node.parts[0], text, at, group), None)
            if bool(first) != (node.kind == tree.NOT_AHEAD):
                yield first if node.kind == tree.ATOMIC else (at, group)
        case tree.Sequence(parts=()):
            yield at, group
        case tree.Sequence():
            for end, taken in ends(node.parts[0], text, at, group):
                yield from ends(tree.Sequence(*node.parts[1:]), text, end, taken)


def is_settled(root, text, start, is_anchored):
    try:
        for at in [start] if is_anchored else range(start, len(text) + 1):
            if at <= len(text) and any(ends(root, text, at, None)):
                return True
    except Unsettled:
        return False
    return is_anchored and start <= len(text)


@pytest.fixture(params=[None, 1], ids=["usual sizes", "tiny sizes"])
def sizes(request, monkeypatch):
    """Tiny sizes make short texts take the ways that are meant for long ones."""
    compile_pattern.cache_clear()
    if request.param:
        monkeypatch.setattr(engine, "longest_cheap_text", lambda root: -1)
        for module in (matching, seekers, expecting):
            monkeypatch.setattr(module, "SHORT", request.param)
        for module in (matching, seekers):
            monkeypatch.setattr(module, "BLOCK", 3)


def test_match_and_find_ignore_cuts_and_wait_only_until_settled(sizes):
    for seed in range(CASES):
        random = Random(seed)
        source, may_loop = random_pattern(random), seed % 5 == 0
        if may_loop:
            source = f"(?:{source}){random.choice(['*', '+', '*?'])}{random.choice(ATOMS)}"
        pattern, root = compile_pattern(source), syntax.parse(source)
        oracle = regex.compile(source.encode())
        for is_anchored in [True, False] * 5:
            text = random_text(random)
            start = random.randint(0, min(2, len(text)))
            pieces = [*cut(random, text)]
            case = source, pieces, start, is_anchored
            stream = Arriving(pieces)
            offset = matching.locate(stream, pattern, start, is_anchored)
            found = (oracle.match if is_anchored else oracle.search)(text, start)
            assert offset == (found.span()[is_anchored] if found else -1), case
            assert not found or kernel.current.last_match.group() == found[0], case
            prefixes = [b"".join(pieces[:count]) for count in range(len(pieces) + 1)]
            for prefix in () if may_loop else prefixes:
                if prefix[start:] and is_settled(
                    root, prefix, start, is_anchored or pattern.is_anchored
                ):
                    assert stream.arrived <= len(prefix) and not stream.ended, case
                    break


def expect(stream, wanted, keep):
    sighting = expecting.find_earliest(stream, wanted, keep)
    return FAIL if sighting is FAIL else (sighting[0], *expecting.take(stream, sighting, keep))


def earliest(sources, text):
    matches = [regex.search(source.encode(), text) for source in sources]
    if found := [(each.start(), index) for index, each in enumerate(matches) if each]:
        start, index = min(found)
        return index, matches[index][0].decode(), text[:start].decode()
    return None


def first_to_arrive(sources, pieces):
    prefixes = (b"".join(pieces[:count]) for count in range(len(pieces) + 1))
    return next(filter(None, (earliest(sources, text) for text in prefixes)), None)


def test_expect_takes_the_earliest_match_in_what_has_arrived(sizes):
    for seed in range(CASES):
        random = Random(seed)
        sources = [random_pattern(random) + random.choice(ATOMS) * (seed % 2) for _ in range(2)]
        sources = [*sources[: random.randint(1, 2)], "b a"]
        wanted = [*map(compile_pattern, sources[:-1]), "b a"]
        for _ in range(8):
            text, keep = random_text(random) + random_text(random), random.choice([0, 2, 50])
            pieces = [*cut(random, text)]
            stream = Arriving(pieces)
            outcome = expect(stream, wanted, keep)
            if (found := first_to_arrive(sources, pieces)) is None:
                assert outcome is FAIL, (sources, pieces)
                continue
            index, matched, before = found
            assert outcome == (index, matched, before[-keep:] if keep else ""), (sources, pieces)
            assert stream.origin + stream.at == len(before + matched)


@pytest.mark.parametrize("window", [3, 6])
def test_a_match_near_the_focus_is_taken_only_if_the_rest_cannot_change_it(window, monkeypatch):
    monkeypatch.setattr(expecting, "SHORT", window)
    for seed in range(CASES):
        random = Random(seed)
        sources = [random_pattern(random), "b ab", random_pattern(random) + random.choice(ATOMS)]
        wanted = [compile_pattern(sources[0]), sources[1], compile_pattern(sources[2])]
        for first in [0, 1, 2] * 3:
            text = random_text(random) + random_text(random)
            outcome = expect(Stream(bytearray(text), ended=True), wanted[first:], 100)
            found = earliest(sources[first:], text)
            assert outcome == (found or FAIL), (sources[first:], text)


@pytest.fixture
def work(monkeypatch):
    """The lengths of the texts that the engine has been given."""
    lengths = []

    def counting(method):
        def counted(self, text, start, is_anchored):
            lengths.append(len(text) - start)
            return method(self, text, start, is_anchored)

        return counted

    for name in ("first_match", "first_unsettled"):
        monkeypatch.setattr(engine.Engine, name, counting(getattr(engine.Engine, name)))
    return lengths


@pytest.mark.parametrize("is_anchored", [True, False], ids=["match", "find"])
@pytest.mark.parametrize(
    "source", [r"[^!]*!", r"(?s).*?!", r"(?:\w+ )*+!", r"[ab ]+(?=!)", r"(?:ab |b)+?\B!$"]
)
def test_a_trickle_is_not_gone_over_again_and_again(source, is_anchored, work):
    pieces = [b"ab " * 10] * 1000 + [b"!"]
    assert matching.locate(Arriving(pieces), compile_pattern(source), 0, is_anchored) >= 0
    assert sum(work) < 10 * 30_000


@pytest.mark.parametrize(
    ("source", "flood", "ending"),
    [
        (r"\w+[$#] ", b"a", b" a$ "),
        (r"(?s)BEGIN.*END", b"BEGIN EN", b"BEGIN END"),
        (r"(?s)END.*\d", b"END ", b"END 1"),
        (r"[a-z]+(?=\d)\d|[a-z]+(?=!)", b"a", b" a1"),
        (r"(a+)+\d", b"a", b" a1"),
        (r"[a-z]+\d|[A-Z]", b"a", b"Z"),
        (r"(?i)pass\w*:\s*$", b"password: no\n", b"Password: "),
    ],
)
def test_a_flood_costs_bounded_memory_and_little_of_the_engine(source, flood, ending, work):
    stream = Arriving([flood * (4000 // len(flood))] * 150 + [ending])
    _, text, _ = expect(stream, [compile_pattern(source)], 10)
    assert text.endswith(ending.decode().lstrip()) and stream.at == len(stream.buffer)
    assert stream.most_held < 2.2 * expecting.LONGEST_MATCH
    assert sum(work) < 2.2 * expecting.LONGEST_MATCH


def test_many_matches_in_a_long_text_take_linear_work(work):
    stream = Stream(bytearray(b"line 12\n" * 5000), ended=True)
    wanted = [compile_pattern(r"[a-z]+\d"), compile_pattern(r"\d+\s"), "absent"]
    for _ in range(5000):
        assert expect(stream, wanted, 100) == (1, "12\n", "line ")
    assert sum(work) < 5000 * 4 * matching.SHORT
