"""conicon.load: Python programs that call procedures."""

import gc
import io
import itertools
import pickle
import socket
import sys
import textwrap
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import examples
import harness
import pytest

import conicon

PLAIN = r"""
record point(x, y)
global total
procedure same(x); return x; end
procedure kind(x); return type(x); end
procedure size(x); return *x; end
procedure each(x); suspend !x; end
procedure never(); fail; end
procedure many_(a, rest[]); return [a, rest]; end
procedure add(n); /total := 0; return total +:= n; end
procedure divide(a, b)
   return a / b
end
procedure call(f, x); suspend f(x); end
procedure field(p); return p.x; end
procedure line(s); return read(s); end
procedure words(s); s ? while skipto(&letters) do { w := advance(many(&letters)); suspend w }; end
procedure send(s, text); return write(s, text); end
procedure say(text); return write(text); end
procedure leave(n); write("going"); exit(n); end
procedure halt(); stop("no ", 1); end
procedure depth(n); return if n = 0 then 0 else 1 + depth(n - 1); end
procedure runaway(); suspend 1 + runaway(); end
procedure dynamic(p); suspend p ! 1; end
procedure random(); return ?1000000; end
procedure digits(n); return *string(10 ^ n); end
procedure main(); write(same(1) + divide(4, 2)); end
""".replace("suspend p ! 1", "suspend apply(dynamic, [p])")

CONCURRENT = r"""
global counter, pipe
procedure start(); counter := create seq(); return; end
procedure step(); return @counter; end
procedure broken(); return 1 / 0; end
procedure keep(x); pipe := x; end
procedure patient(s, ms); return read(s) ! (sleep(ms) & "timeout"); end
procedure spin(); return (repeat {}) ! (sleep(5) & "timeout"); end
procedure stuck(); return read(pipe := open()); end
procedure unstuck(); create write(pipe, "line\n"); return read(pipe); end
procedure bystander(); create (sleep(1), 1 / 0); sleep(100000); end
procedure both(); suspend (1 to 2) ! (3 to 4); end
procedure produce(); return create 1 to 3; end
procedure call(f); return @create f(); end
"""


def load(source, name="m.icn", **options):
    Path(name).write_text(source)
    return conicon.load(name, **options)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sources")
    (directory / "plain.icn").write_text(PLAIN)
    (directory / "concurrent.icn").write_text(CONCURRENT)
    return directory


@pytest.fixture
def plain(sources, monkeypatch):
    monkeypatch.chdir(sources)  # where it is cached
    return conicon.load("plain.icn")


@pytest.fixture
def concurrent(sources, monkeypatch):
    monkeypatch.chdir(sources)
    return conicon.load(Path("concurrent.icn"))


def python(script):
    Path("host.py").write_text(textwrap.dedent(script))
    outcome = harness.execute([sys.executable, "-W", "ignore", "host.py"])
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


def error_of(results):
    with pytest.raises(conicon.Error) as caught:
        list(results)
    return caught.value


def test_values_cross_both_ways(plain):
    for value in (None, 1, 10**50, 2.5, "é\udcff", [1, [2]], {"a": {1.5}}, object(), len):
        assert list(plain.same(value)) == [value]
    assert [next(plain.same(x)) for x in (True, (1, 2), b"\xc3\xa9")] == [1, [1, 2], "é"]
    assert next(plain.size("é")) == 2
    assert list(plain.never()) == []
    assert next(plain.many_(1, 2, 3)) == [1, [2, 3]]
    assert next(plain.same(1, "ignored")) == 1
    assert next(plain.digits(5000)) == 5001


def test_structures_may_be_deep_or_circular(plain):
    circle = []
    circle.append(circle)
    copy = next(plain.same(circle))
    assert copy[0] is copy
    deep = []
    for _ in range(20_000):
        deep = [deep]
    assert next(plain.size(next(plain.same(deep)))) == 1


def test_records_and_procedures_are_handles(plain):
    point = next(plain.point(1, [2]))
    assert (point.x, point.y, next(plain.kind(point))) == (1, [2], "point")
    assert next(plain.same(point)) == point
    assert next(plain.field(point)) == 1
    assert next(plain.call(str.upper, "a")) == "A"
    assert next(plain.call(plain.size, "abc")) == 3
    assert next(plain.call(lambda x: next(plain.add(x)), 4)) == 4


def test_errors_leave_the_module_usable(plain):
    error = pickle.loads(pickle.dumps(error_of(plain.divide(1, 0))))
    assert (error.number, error.message) == (201, "division by zero")
    assert (error.file, error.line) == ("plain.icn", 12)
    assert "divide(1,0)" in str(error)
    assert isinstance(error_of(plain.call(int, "x")).__cause__, ValueError)
    assert isinstance(error_of(plain.each(1 // n for n in (1, 0))).__cause__, ZeroDivisionError)
    assert list(plain.divide(6, 3)) == [2]


def test_stop_and_exit_end_only_the_call(plain, capsys):
    assert list(plain.leave(0)) == []
    assert error_of(plain.leave(3)).status == 3
    error = error_of(plain.halt())
    assert (error.status, error.message) == (1, "no 1")
    assert capsys.readouterr() == ("goinggoing", "no 1\n")


def test_bad_files_are_errors():
    for name, text, expected in (
        ("bad.icn", "procedure f()\n  1 +\nend\n", "bad.icn:3:1: unexpected"),
        ("bad.pyc", "junk", "was not written by"),
    ):
        with pytest.raises(conicon.Error, match=expected):
            load(text, name)
    with pytest.raises(conicon.Error, match="cannot read missing"):
        conicon.load("missing.icn")
    with pytest.raises(conicon.Error, match="not 'unicon'"):
        conicon.load("bad.icn", dialect="unicon")


def test_iterables_are_read_lazily(plain):
    source = itertools.count()
    assert list(itertools.islice(plain.each(source), 3)) == [0, 1, 2]
    assert next(source) == 3
    assert list(plain.each(plain.each(range(3)))) == [0, 1, 2]
    assert next(plain.line(iter(["a\n"]))) == "a"


@pytest.mark.parametrize("mode", ["", "b"])
def test_files_are_read_and_written(plain, tmp_path, mode):
    path = tmp_path / "text"
    with open(path, "w" + mode) as file:
        list(plain.send(file, "héllo\ntwo words\nrest\n"))
        assert path.read_text() == "héllo\ntwo words\nrest\n"
    with open(path, "r" + mode) as file:
        assert next(plain.line(file)) == "héllo"
        assert next(plain.words(file)) == "two"
        assert next(plain.line(file)) == " words"
        assert len(file.read()) == len("rest\n")
        file.seek(0)
        assert next(plain.line(file)) == "héllo"
        assert error_of(plain.send(file, "x")).number == 213
    assert list(plain.words(io.StringIO("a b"))) == ["a", "b"]
    lines = [str(n) for n in range(20_000)]
    file = io.StringIO("\n".join(lines))
    assert [*itertools.islice(plain.each(file), 5000), *plain.each(file)] == lines


@pytest.mark.parametrize("wrap", [None, "r", "rb"])
def test_a_socket_does_not_hold_up_other_processes(concurrent, wrap):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        source = theirs.makefile(wrap) if wrap else theirs
        ours.sendall(b"one\ntwo\nthr\xc3")
        assert [next(concurrent.patient(source, 60_000)) for _ in "12"] == ["one", "two"]
        assert next(concurrent.patient(source, 5)) == "timeout"
        ours.sendall(b"\xa9\n")
        assert next(concurrent.patient(source, 60_000)) == "thré"
        assert theirs.getblocking()


def test_writing_to_a_socket(plain):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        assert list(plain.send(theirs, "é")) == [2]
        assert ours.recv(9) == "é".encode()
        ours.close()
        assert list(plain.send(theirs, "gone")) == []
    assert isinstance(error_of(plain.send(theirs, "closed")).__cause__, OSError)
    assert isinstance(error_of(plain.line(theirs)).__cause__, OSError)


def test_a_long_write_waits_for_room(plain):
    ours, theirs = socket.socketpair()
    with ours, theirs, ours.makefile("rb") as file, ThreadPoolExecutor(1) as pool:
        received = pool.submit(file.read, 3_000_000)
        assert list(plain.send(theirs, "x" * 3_000_000)) == [3_000_000]
        assert received.result() == b"x" * 3_000_000


def test_processes_outlast_calls_and_errors(concurrent):
    list(concurrent.start())
    assert next(concurrent.step()) == 1
    assert next(concurrent.spin()) == "timeout"
    assert error_of(concurrent.stuck()).number == 720
    assert next(concurrent.unstuck()) == "line"
    assert error_of(concurrent.bystander()).number == 201
    first, second = concurrent.both(), concurrent.both()
    assert sorted(zip(first, second, strict=True)) == [(n, n) for n in (1, 2, 3, 4)]
    assert list(next(concurrent.produce())) == [1, 2, 3]
    assert next(concurrent.step()) == 2


def test_an_interrupt_passes_through(concurrent):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        next(concurrent.call(interrupt))
    assert next(concurrent.call(lambda: 5)) == 5


def test_icon_with_co_expressions_and_scanning():
    module = load(
        """
        global c
        procedure start(n); c := create 6 / (n to 0 by -1); return; end
        procedure step(); return @c; end
        procedure words(s); s ? while tab(upto(&letters)) do suspend tab(many(&letters)) \\ 1; end
        """,
        dialect="icon",
    )
    assert list(zip(module.words("a b"), module.words("c d"), strict=True)) == [
        ("a", "c"),
        ("b", "d"),
    ]
    list(module.start(1))
    assert next(module.step()) == 6
    assert error_of(module.step()).number == 201
    assert list(module.step()) == []


def test_modules_share_nothing(plain, concurrent):
    other = conicon.load("plain.icn")
    assert [next(m.add(1)) for m in (plain, other, plain)] == [1, 1, 2]
    assert next(plain.random()) == next(other.random())
    second = conicon.load("concurrent.icn")
    assert next(concurrent.call(lambda: next(second.spin()))) == "timeout"


@pytest.mark.parametrize("ends_in_error", [False, True])
def test_a_dropped_module_is_freed(concurrent, ends_in_error):
    class Witness:
        pass

    module = conicon.load("concurrent.icn")
    list(module.start())
    next(module.spin())
    witness = Witness()
    list(module.keep(witness))
    if ends_in_error:
        with pytest.raises(conicon.Error):
            list(module.broken())
    alive = weakref.ref(witness)
    del module, witness
    deadline = time.monotonic() + harness.PATIENCE
    while alive() is not None:  # until its ticker has noticed
        assert time.monotonic() < deadline
        gc.collect()


def test_a_module_belongs_to_its_thread(plain):
    def work(n):
        module = conicon.load("concurrent.icn")
        list(module.start())
        return [next(module.step()) for _ in range(n)][-1], next(module.spin())

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(work, (100, 200, 300))) == [(n, "timeout") for n in (100, 200, 300)]
        results = plain.each([1, 2])
        for attempt in (lambda: plain.same(1), lambda: next(results)):
            assert "belongs to the thread" in str(pool.submit(attempt).exception())
    assert list(results) == [1, 2]


def test_the_host_keeps_its_settings(concurrent):
    def settings():
        interpreter = sys.getrecursionlimit(), sys.get_int_max_str_digits(), sys.getswitchinterval()
        return (
            interpreter,
            gc.isenabled(),
            gc.get_threshold(),
            gc.get_freeze_count(),
            [*gc.callbacks],
            threading.stack_size(),
        )

    before = settings()
    list(load("procedure f(); collect(); end").f())
    next(concurrent.spin())
    assert settings() == before


def test_the_host_gets_its_signals_back():
    Path("m.icn").write_text("""
        procedure caught(poke)
           s := signals("USR1", "INT")
           repeat { poke(); suspend advance(2, s)[1] \\ 1 }
        end
    """)
    script = """
        import conicon, os, signal
        m = conicon.load("m.icn")
        _, pipe = os.pipe()
        os.set_blocking(pipe, False)
        signal.set_wakeup_fd(pipe)
        signal.signal(signal.SIGUSR1, lambda *_: print("host"))
        def poke():
            signal.raise_signal(signal.SIGUSR1)
        for _ in "12":
            results = m.caught(poke)
            print(next(results), next(results))
            results.close()
            poke()
        print(signal.set_wakeup_fd(-1) == pipe)
        print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """
    assert python(script) == "USR1 USR1\nhost\n" * 2 + "True\nTrue\n"


def test_runaway_recursion_is_an_error(sources):
    script = f"""
        import conicon, os, sys, threading
        os.chdir({str(sources)!r})
        def attempt():
            m = conicon.load("plain.icn")
            def again(x):
                return next(m.call(again, x))
            for results in m.depth(10**9), m.runaway(), m.dynamic(1), m.call(again, 1):
                try:
                    next(results)
                except conicon.Error as error:
                    print(error.number, end=" ")
            print(next(m.depth(400)))
        attempt()
        sys.setrecursionlimit(10**7)
        attempt()
        threading.stack_size(1 << 19)
        threading.Thread(target=attempt).start()
    """
    assert python(script) == "301 301 301 301 400\n" * 3


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing_workers(sources, method):
    script = f"""
        import conicon, multiprocessing, os
        here = os.getcwd()
        os.chdir({str(sources)!r})
        m = conicon.load("concurrent.icn")
        os.chdir(here)
        next(m.spin())
        def work(n):
            return next(m.spin() if n else m.stuck())
        if __name__ == "__main__":
            with multiprocessing.get_context({method!r}).Pool(1, maxtasksperchild=1) as pool:
                print(pool.map(work, [1, 2], chunksize=1))
                try:
                    pool.apply(work, [0])
                except conicon.Error as error:
                    print(error.number)
    """
    assert python(script) == "['timeout', 'timeout']\n720\n"


def test_compiled_files_and_the_import_hook():
    Path("gone.icn").write_text("procedure f(x); return x || x; end\nprocedure main(); f(1); end")
    assert harness.conicon("compile", "gone.icn").status == 0
    Path("gone.icn").unlink()
    Path("package").mkdir()
    for name in ("package/inner.icn", "colorsys.icn", "own.icn"):
        Path(name).write_text("procedure f(); suspend 1 to 2; end")
    script = """
        import importlib.util, sys, conicon
        assert [name for name in sys.modules if name.startswith("conicon.")] == []
        print(*conicon.load("gone.pyc").f("a"), importlib.util.find_spec("own"))
        conicon.install_import_hook()
        import colorsys, gone, package.inner
        from own import f
        print(*gone.f("b"), *package.inner.f(), *f(), hasattr(colorsys, "f"))
        conicon.remove_import_hook()
        del sys.modules["own"]
        print(importlib.util.find_spec("own"))
    """
    assert python(script) == "aa None\nbb 1 2 1 2 False\nNone\n"


def test_examples_in_the_docs():
    examples.run_doctests("python.md")
    page = (harness.ROOT / "docs" / "python.md").read_text()
    assert all(f"`conicon.{name}" in page for name in conicon.__all__)
