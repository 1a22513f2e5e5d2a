"""conicon.Parser, and chunks of bytes and pyserial's ports as streams."""

import asyncio
import gc
import itertools
import os
import pickle
import random
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial
from greenlet import greenlet

import conicon

PLAIN = r"""
procedure lines(s, prefix); /prefix := ""; suspend prefix || !s; end
procedure line(s); return read(s); end
procedure each(s); suspend !s; end
procedure same(x); return x; end
procedure rest(s); return advance(0, s); end
procedure frames(s)
   s ? while frame := (skipto('~') & ="~" & advance(ord(advance(2)) + 1)) do suspend frame
end
procedure ratios(s); while n := read(s) do suspend 12 / n; end
procedure growing(s); L := []; while put(L, read(s)) do suspend L; end
procedure slow(s); while line := read(s) do { sleep(2); suspend line }; end
procedure last_words(s); advance(0, s); suspend 1 | 1 / 0; end
procedure stuck(s); read(open()); end
procedure calls(s, f); while read(s) do suspend f(); end
procedure copy_(s, file); while write(file, read(s)); end
procedure send(s, text); return write(s, text); end
"""

CONCURRENT = r"""
procedure gaps(s, ms); repeat suspend ((read(s) within ms) | (&timedout & "gap") | fail) \ 1; end
procedure timed(s, ms); return (read(s) within ms) | "quiet"; end
procedure doubled(s); suspend !create 2 * !create !s; end
procedure timed_write(s, text, ms); return (write(s, text) within ms) | "stalled"; end
procedure offer(s, text); return cwrite(s, text); end
procedure relay(s, text, far); create write(s, text); return advance(*text + 1, far); end
"""


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sources")
    (directory / "plain.icn").write_text(PLAIN)
    (directory / "concurrent.icn").write_text(CONCURRENT)
    return directory


@pytest.fixture
def plain(sources):
    return conicon.load(sources / "plain.icn")


@pytest.fixture
def concurrent(sources):
    return conicon.load(sources / "concurrent.icn")


def error_of(action, *arguments):
    with pytest.raises(conicon.Error) as caught:
        action(*arguments)
    return caught.value


def test_results_come_as_soon_as_their_input(plain):
    parser = conicon.Parser(plain.lines, "> ")
    assert parser.feed(b"") == parser.feed(b"on") == []
    assert parser.feed(bytearray(b"e\ntwo\n\xc3")) == ["> one", "> two"]
    assert parser.feed(memoryview(b"\xa9\n")) == ["> é"]
    assert parser.feed("é\nend") == ["> é"]
    assert parser.close() == ["> end"]
    assert parser.close() == []
    assert "is closed" in error_of(parser.feed, b"more").message
    assert conicon.Parser(plain.rest).close() == [""]
    assert conicon.Parser(plain.lines).feed(b"a\r\n\nb\r\n" * 50) == ["a\r", "", "b\r"] * 50
    assert conicon.Parser(plain.growing).feed(b"a\nb\n") == [["a"], ["a", "b"]]


def test_results_do_not_depend_on_the_chunks(plain):
    chance = random.Random(14)
    payloads = [bytes(chance.choices(b"ab~\n", k=chance.randrange(120))) for _ in range(600)]
    data = b"".join(b"noise~%c%s" % (len(payload), payload) for payload in payloads)
    expected = [payload.decode() for payload in payloads]
    for largest in 3, 100, 50_000:
        cuts = [0]
        while cuts[-1] < len(data):
            cuts.append(cuts[-1] + chance.randrange(largest))
        chunks = [data[start:stop] for start, stop in itertools.pairwise(cuts)]
        parsers = conicon.Parser(plain.frames), conicon.Parser(plain.frames)
        results = [[parser.feed(chunk) for parser in parsers] for chunk in chunks]
        assert [frame for first, _ in results for frame in first] == expected
        assert all(first == second for first, second in results)
        assert list(plain.frames(iter(chunks))) == expected


def test_a_parser_that_has_ended_gives_no_more(plain):
    parser = conicon.Parser(plain.line)
    assert [parser.feed(b"a\nb\n"), parser.feed(b"c\n"), parser.close()] == [["a"], [], []]


def test_an_error_comes_after_the_results_before_it(plain):
    bystander, parser = conicon.Parser(plain.lines), conicon.Parser(plain.ratios)
    assert bystander.feed(b"al") == []
    assert parser.feed(b"4\n0\n6\n") == [3]
    assert [error_of(parser.feed, b"1\n").number for _ in "12"] == [201, 201]
    assert parser.close() == []
    parser = conicon.Parser(plain.ratios)
    assert parser.feed(b"4\n0\n") == [3]
    assert error_of(parser.close).results == []
    assert error_of(conicon.Parser(plain.ratios).feed, b"x\n").results is None
    error = pickle.loads(pickle.dumps(error_of(conicon.Parser(plain.last_words).close)))
    assert (error.number, error.results) == (201, [1])
    assert error_of(conicon.Parser(plain.stuck).close).number == 720
    assert bystander.feed(b"ive\n") == ["alive"]


def test_misuse_is_explained(plain):
    assert "procedure of a loaded module" in error_of(conicon.Parser, len).message
    parser = conicon.Parser(plain.lines)
    assert "bytes or str, not int" in error_of(parser.feed, 3).message
    with ThreadPoolExecutor(1) as pool:
        assert "belongs to the thread" in str(pool.submit(parser.feed, b"x").exception())
    nested = conicon.Parser(plain.calls, lambda: parser.feed(b"x"))
    assert "cannot await its calls or feed" in str(error_of(nested.feed, b"\n"))
    assert parser.feed(b"y\n") == ["y"]


def test_what_a_parser_writes_is_flushed(plain, tmp_path):
    with open(tmp_path / "copy", "w") as file:
        conicon.Parser(plain.copy_, file).feed(b"line\n")
        assert (tmp_path / "copy").read_text() == "line"


def test_processes_and_time(plain, concurrent):
    parser = conicon.Parser(concurrent.doubled)
    assert [parser.feed(b"1\n2\n3"), parser.close()] == [[2, 4], [6]]
    parser = conicon.Parser(concurrent.gaps, 60_000)
    assert [parser.feed(b"a"), parser.feed(b"\n"), parser.close()] == [[], ["a"], []]
    parser = conicon.Parser(concurrent.gaps, 1)
    results = parser.feed(b"a")
    time.sleep(0.005)
    results += parser.feed(b"b\n")
    assert results[0] == "gap"
    assert [each for each in results + parser.close() if each != "gap"] == ["ab"]
    parser = conicon.Parser(plain.slow)
    assert parser.feed(b"a\nb\n") + parser.close() == ["a", "b"]


def test_memory_stays_flat(plain):
    class Witness:
        def __call__(self):
            return 1

    witness = Witness()
    alive, parser = weakref.ref(witness), conicon.Parser(plain.calls, witness)
    for _ in range(100):
        assert parser.feed(b"x" * 9999 + b"\n") == [1]
    assert len(parser._feeder._call.stream.buffer) < 50_000
    del witness, parser
    list(plain.slow(iter([b"let it unwind"])))
    gc.collect()
    assert alive() is None


def test_chunks_of_bytes_are_characters(plain):
    chunks = iter([b"", b"on", bytearray(b"e\ntwo\nth"), b"", memoryview(b"ree\n"), "é"])
    assert next(plain.line(chunks)) == "one"
    assert list(plain.each(chunks)) == ["two", "three", "é"]
    assert list(plain.frames(iter([]))) == []
    assert error_of(list, plain.lines(iter([b"a", 1]))).number == 742


def test_other_iterables_are_still_values(plain):
    assert list(plain.each([b"a", b"b"])) == list(plain.each(iter("ab"))) == ["a", "b"]
    assert list(plain.rest(iter([]))) == [[]]
    assert list(plain.rest(iter([1, b"a"]))) == [[1, "a"]]
    unread = iter([b"a\n"])
    next(plain.same(unread))
    assert next(unread) == b"a\n"


@pytest.mark.parametrize("timeout", [None, 0, 0.001])
def test_a_serial_port_ignores_its_own_timeout(plain, concurrent, timeout):
    far, near = os.openpty()
    with serial.Serial(os.ttyname(near), timeout=timeout) as port:
        os.close(near)
        results = plain.lines(port)
        os.write(far, b"one\n")
        assert next(results) == "one"
        threading.Timer(0.01, os.write, (far, b"two\n")).start()
        assert next(results) == "two"
        assert next(concurrent.timed(port, 5)) == "quiet"
        assert list(plain.send(port, "é")) == [2]
        assert os.read(far, 9) == "é".encode()
        assert port.timeout == timeout
        os.close(far)
        assert list(results) == list(plain.send(port, "gone")) == []
    assert error_of(list, plain.send(port, "closed")).number == 213


def test_a_serial_port_with_no_descriptor(concurrent, plain):
    with serial.serial_for_url("loop://") as port:
        assert next(concurrent.timed(port, 5)) == "quiet"
        list(plain.send(port, "echo\n"))
        assert next(concurrent.timed(port, 60_000)) == "echo"


def test_lines_that_are_fed_one_at_a_time_meet_the_history_limit(tmp_path):
    path = tmp_path / "hoard.icn"
    path.write_text("procedure f(s); historylimit(100, s); (while read(s)) within &null; end")
    parser = conicon.Parser(conicon.load(path).f)
    with pytest.raises(conicon.Error) as caught:
        for _ in range(30):
            parser.feed(b"abc\n")
    assert caught.value.number == 721


@pytest.mark.parametrize("options", [{"mode": "wb", "buffering": 0}, {"mode": "wb"}, {"mode": "w"}])
def test_a_write_to_a_stalled_pipe_stops_only_its_own_process(concurrent, options):
    text = "".join(f"{n}é" for n in range(50_000))
    reading, writing = os.pipe()
    with open(reading, "rb") as far, open(writing, **options) as near:
        assert list(concurrent.timed_write(near, text, 20)) == ["stalled"]
        assert list(concurrent.offer(near, "more")) == [0]
        assert text.encode().startswith(far.read1(1 << 20))
    reading, writing = os.pipe()
    with open(reading, "rb") as far, open(writing, **options) as near:
        assert list(concurrent.relay(near, text, far)) == [text]


def test_parsers_calls_and_drops_in_any_order(plain, concurrent):
    """A feed leaves its turn suspended, and whatever comes next must find the module in order."""
    chance = random.Random(5)
    kinds = [
        (lambda: conicon.Parser(plain.lines), str),
        (lambda: conicon.Parser(plain.ratios), lambda n: 12 // n),
        (lambda: conicon.Parser(concurrent.gaps, 600_000), str),
        (lambda: conicon.Parser(concurrent.doubled), lambda n: 2 * n),
    ]
    parsers = [(make(), expected) for make, expected in kinds * 2]
    index = 0
    for _ in range(1500):
        index = chance.choice([index, index, chance.randrange(len(parsers))])
        n, action = chance.randrange(1, 99), chance.randrange(20)
        if action == 0:
            assert list(plain.same(n)) + list(concurrent.timed("a", 5000)) == [n, "a"]
        elif action == 1:
            assert error_of(conicon.Parser(plain.ratios).feed, b"0\n").number == 201
        elif action in (2, 3):
            assert action == 2 or parsers[index][0].close() == []
            parsers[index] = kinds[index % len(kinds)][0](), parsers[index][1]
        else:
            feed, expected = parsers[index][0].feed, parsers[index][1]
            line, cut = b"%d\n" % n, chance.randrange(3)
            assert feed(line[:cut]) + feed(line[cut:]) == [expected(n)]
            del feed


def test_every_feed_has_the_limits_of_a_call_and_gives_them_back(tmp_path):
    path = tmp_path / "deep.icn"
    path.write_text("""
        procedure f(s); while n := read(s) do suspend *(10 ^ depth(n)); end
        procedure depth(n); return if n = 0 then 0 else 1 + depth(n - 1); end
    """)
    limits = sys.getrecursionlimit(), sys.get_int_max_str_digits()
    parser = conicon.Parser(conicon.load(path).f)
    for _ in range(3):
        assert parser.feed(b"4400\n") == [4401]
        assert (sys.getrecursionlimit(), sys.get_int_max_str_digits()) == limits


def test_a_parser_is_fed_from_any_greenlet_and_outlasts_an_interrupt(plain):
    def interrupt():
        raise KeyboardInterrupt

    parser, interrupted = conicon.Parser(plain.lines), conicon.Parser(plain.calls, interrupt)
    for _ in range(3):
        assert greenlet(parser.feed).switch(b"a\n") == parser.feed(b"a\n") == ["a"]
    assert interrupted.feed(b"") == []
    with pytest.raises(KeyboardInterrupt):
        interrupted.feed(b"\n")
    assert parser.feed(b"b\n") == ["b"]
    with ThreadPoolExecutor(1) as pool:
        assert "belongs to the thread" in str(pool.submit(parser.feed, b"x").exception())
    assert parser.feed(b"c") + parser.close() == ["c"]


def test_a_parser_and_an_awaited_call_share_a_module(plain):
    async def both():
        parser, reader = conicon.Parser(plain.lines), asyncio.StreamReader()
        fed = parser.feed(b"a\n") + parser.feed(b"b")
        awaited = asyncio.ensure_future(anext(plain.line(reader)))
        await asyncio.sleep(0)
        fed += parser.feed(b"\n")
        reader.feed_data(b"c\n")
        return [*fed, await awaited, *parser.feed(b"d\n")]

    assert asyncio.run(both()) == ["a", "b", "c", "d"]


def test_a_module_that_is_dropped_between_feeds_is_freed(sources):
    parser = conicon.Parser(conicon.load(sources / "plain.icn").lines)
    assert parser.feed(b"a\n") == parser.feed(b"a\n") == ["a"]
    session = weakref.ref(parser._feeder._session)
    del parser
    for _ in range(3):
        gc.collect()
    assert session() is None
