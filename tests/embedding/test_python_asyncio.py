"""`async for` over a call's results, with asyncio's servers on loopback and a pseudo-terminal."""

import asyncio
import contextlib
import gc
import os
import random
import socket
import tty
import weakref

import harness
import pytest

import conicon

PLAIN = r"""
global log, queue, gate
procedure lines(s); while line := read(s) do suspend line; end
procedure line(s); return read(s); end
procedure each(s); suspend !s; end
procedure pairs(s); while a := read(s) & b := read(s) do suspend a || "+" || b; end
procedure shout(input, output); while write(output, map(read(input), &lcase, &ucase), "\n"); end
procedure ratios(s); while n := read(s) do suspend 12 / n; end
procedure flood(s, n); every 1 to n do write(s, repl("x", 65536)) | fail; return n; end
procedure held(s, size); while read(s); return size(s); end
procedure count(); /log := 0; repeat log +:= 1; end
procedure counted(); return log; end
procedure naturals(); suspend seq(); end
procedure nap(ms); sleep(ms); return log := ms; end
procedure keep(x, s); read(s); return x; end
procedure get_(); /queue := open(); return read(queue); end
procedure put_(text); /queue := open(); return write(queue, text, "\n"); end
procedure guarded(s); enter_guard((/gate := guard()) | gate); return read(s); end
procedure leave(n); suspend 1; exit(n); end
procedure command(text); suspend !open(text, "p"); end
procedure watch(s); while line := read(s) do { log := [line]; read(s); suspend log }; end
procedure clear(); return log := 0; end
"""

CONCURRENT = r"""
global ticks
procedure timed(s, ms); return (read(s) within ms) | (&timedout & "quiet") | "closed"; end
procedure raced(s, ms); return read(s) ! (sleep(ms) & "quiet"); end
procedure either(a, b); suspend !a ! !b; end
procedure spin(ms); return ((repeat {}) within ms) | "stopped"; end
procedure spin_arms(); ticks := 0; (repeat ticks +:= 1) ! (repeat { sleep(1); ticks +:= 1 }); end
procedure ticked(); return ticks; end
procedure doubled(s); suspend !create 2 * !s; end
procedure helper_fails(s); create 1 / read(s); sleep(100000); end
procedure contained(s); p := contain(create 1 / read(s)); deathwatch(p); return fault(p).number; end
procedure arm_fails(s); return (1 / read(s)) ! sleep(100000); end
procedure prompt(s, ms); return expect(["bye", regex("[0-9]+>")], s, ms).text | "late"; end
procedure orphan(); create (sleep(1), 1 / 0); return; end
procedure after_prompt(s); skippast("> ", s); a := read(s); return a || read(s); end
"""

ICON = """
procedure ping(n)
   c := create every i := 1 to n do i @ &main
   every 1 to n do { delay(1); suspend @c }
end
procedure broken(); return @create 1 / 0; end
procedure halt(); return @create stop("halted"); end
"""


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sources")
    for name, text in ("plain", PLAIN), ("concurrent", CONCURRENT), ("icon", ICON):
        (directory / f"{name}.icn").write_text(text)
    return directory


@pytest.fixture
def plain(sources):
    return conicon.load(sources / "plain.icn")


@pytest.fixture
def concurrent(sources):
    return conicon.load(sources / "concurrent.icn")


def in_loop(test):
    """Runs a test in an event loop, and fails it if asyncio has anything to complain of."""

    async def checked(**fixtures):
        complaints = []
        asyncio.get_running_loop().set_exception_handler(lambda _, what: complaints.append(what))
        async with asyncio.timeout(harness.PATIENCE):
            await test(**fixtures)
        assert complaints == []

    def run(**fixtures):
        asyncio.run(checked(**fixtures))

    run.__wrapped__ = test  # where pytest finds the fixtures' names
    return run


def reader_of(data=b"", ended=False):
    reader = asyncio.StreamReader()
    reader.feed_data(data)
    if ended:
        reader.feed_eof()
    return reader


async def collected(results):
    return [result async for result in results]


async def settle():
    for _ in range(8):
        await asyncio.sleep(0)


async def waiting(results):
    """A task that is waiting for the next result."""
    task = asyncio.ensure_future(anext(results))
    await settle()
    assert not task.done()
    return task


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task


async def error_of(results):
    with pytest.raises(conicon.Error) as caught:
        await collected(results)
    return caught.value


class Source:
    """One kind of input, with a way to add to it and to end it."""

    def __init__(self, kind, stack):
        if kind == "reader":
            self.input = asyncio.StreamReader()
            self.send, self.end = self.input.feed_data, self.input.feed_eof
        elif kind == "generator":
            queue = asyncio.Queue()
            self.input, self.send = self.chunks(queue), queue.put_nowait
            self.end = lambda: queue.put_nowait(None)
        elif kind == "socket":
            ours, self.input = map(stack.enter_context, socket.socketpair())
            self.send, self.end = ours.sendall, ours.close
        else:
            import serial

            far, near = os.openpty()
            tty.setraw(near)
            self.input = stack.enter_context(serial.Serial(os.ttyname(near)))
            os.close(near)
            ours = stack.enter_context(os.fdopen(far, "wb", buffering=0))
            self.send, self.end = ours.write, ours.close

    @staticmethod
    async def chunks(queue):
        while (chunk := await queue.get()) is not None:
            yield chunk


KINDS = ["reader", "generator", "socket", "serial"]


@pytest.mark.parametrize("kind", KINDS)
@in_loop
async def test_input_is_awaited(plain, concurrent, kind):
    with contextlib.ExitStack() as stack:
        source = Source(kind, stack)
        results = plain.lines(source.input)
        source.send(b"on")
        task = await waiting(results)
        source.send(b"e\ntwo\n")
        assert [await task, await anext(results)] == ["one", "two"]
        results.close()
        source.send(b"thr")
        assert await anext(concurrent.timed(source.input, 5)) == "quiet"
        assert await anext(concurrent.raced(source.input, 5)) == "quiet"
        task = await waiting(concurrent.timed(source.input, 60_000))
        source.send(b"ee\n")
        assert await task == "three"
        task = await waiting(concurrent.timed(source.input, 60_000))
        source.end()
        assert await task == "closed"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("then", ["resumed", "dropped", "kept", "closed"])
@in_loop
async def test_cancelling_loses_no_input(plain, kind, then):
    with contextlib.ExitStack() as stack:
        source = Source(kind, stack)
        results = plain.pairs(source.input)
        source.send(b"a\nb\nc\nd")
        assert await anext(results) == "a+b"
        await cancel(await waiting(results))
        source.send(b"d\n")
        await settle()
        if then == "closed":
            await results.aclose()
        cancelled = results if then == "kept" else None
        if then != "resumed":
            results = plain.pairs(source.input)
        assert await anext(results) == "c+dd"
        assert cancelled is None or await collected(cancelled) == []


@pytest.mark.parametrize("kind", ["reader", "generator"])
@in_loop
async def test_random_cancellations_deliver_everything_once(plain, kind):
    chance = random.Random(kind)
    source = Source(kind, None)
    data = b"".join(b"%d\n" % n for n in range(400))
    received, results = [], plain.pairs(source.input)
    while len(received) < 200:
        task = asyncio.ensure_future(anext(results))
        for _ in range(chance.randrange(7)):
            if size := chance.randrange(5):
                source.send(data[:size])
                data = data[size:]
            await asyncio.sleep(0)
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            received.append(await task)
        if chance.random() < 0.5:
            results = plain.pairs(source.input)
    assert received == [f"{n}+{n + 1}" for n in range(0, 400, 2)]


@in_loop
async def test_python_reads_on_where_a_call_has_stopped(plain, concurrent):
    reader = reader_of(b"head\nbody\nrest")
    assert await anext(plain.lines(reader)) == "head"
    assert await reader.readexactly(2) == b"bo"
    with pytest.raises(TimeoutError):
        async with asyncio.timeout(0.005):
            await collected(plain.pairs(reader))
    assert await reader.read(99) == b"dy\nrest"
    reader.feed_data(b"noise> a\nb")
    await cancel(await waiting(concurrent.after_prompt(reader)))
    asyncio.get_running_loop().call_soon(reader.feed_eof)
    assert await reader.read() == b"a\nb"


@in_loop
async def test_a_server_has_many_calls_in_one_module(plain):
    errors = []

    async def serve(reader, writer):
        try:
            async for ratio in plain.ratios(reader):
                writer.write(b"%d\n" % ratio)
        except conicon.Error as error:
            errors.append((error.number, os.path.basename(error.file), error.line))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = server.sockets[0].getsockname()
        clients = [await asyncio.open_connection(*address) for _ in range(40)]
        for number, (_, writer) in enumerate(clients):
            writer.write(b"%d" % (number % 4))
        for _, writer in reversed(clients):
            writer.write(b"\n6\n")
            writer.write_eof()
        replies = await asyncio.gather(*(collected(plain.lines(reader)) for reader, _ in clients))
        for _, writer in clients:
            writer.close()
    assert replies == [[], ["12", "2"], ["6", "2"], ["4", "2"]] * 10
    assert errors == [(201, "plain.icn", 8)] * 10


@in_loop
async def test_a_writer_waits_for_room(plain):
    writers, finished = [], asyncio.Queue()

    async def serve(reader, writer):
        writers.append(writer)
        await collected(plain.shout(reader, writer))
        finished.put_nowait(await collected(plain.flood(writer, 10**6)))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        writer.write(b"hello\n")
        assert await reader.readline() == b"HELLO\n"
        writer.write_eof()
        assert await reader.readexactly(3_000_000) == b"x" * 3_000_000
        assert writers[0].transport.get_write_buffer_size() <= 2 * 65536
        writer.transport.abort()
        assert await finished.get() == []


@in_loop
async def test_computing_lets_the_loop_and_other_calls_run(plain, concurrent):
    counting = plain.count()
    task = await waiting(counting)
    assert await anext(plain.nap(1)) == 1
    await cancel(task)
    before = next(plain.counted())
    await anext(plain.line(reader_of(b"\n")))
    await settle()
    assert next(plain.counted()) == before
    await cancel(await waiting(counting))
    assert next(plain.counted()) > before

    task = asyncio.ensure_future(collected(plain.naturals()))
    await settle()
    await cancel(task)

    spinning = concurrent.spin_arms()
    await cancel(await waiting(spinning))
    before = next(concurrent.ticked())
    assert await anext(concurrent.spin(10)) == "stopped"
    assert next(concurrent.ticked()) == before > 0


@in_loop
async def test_timers_commands_and_processes(plain, concurrent):
    tasks = [asyncio.ensure_future(anext(plain.nap(ms))) for ms in (600_000, 1, 20)]
    naps = asyncio.as_completed(tasks)
    assert [await next(naps), await next(naps)] == [1, 20]
    assert await collected(plain.command("echo a; sleep 0.01; echo b")) == ["a", "b"]
    assert await collected(concurrent.doubled(reader_of(b"1\n2\n", ended=True))) == [2, 4]
    reader = reader_of(b"noise 1")
    assert await anext(concurrent.prompt(reader, 2)) == "late"
    task = await waiting(concurrent.prompt(reader, 60_000))
    reader.feed_data(b"2> ")
    assert await task == "12>"
    first, second = reader_of(), reader_of(b"b\n")
    results = concurrent.either(first, second)
    assert await anext(results) == "b"
    first.feed_data(b"a\n")
    assert await anext(results) == "a"


@in_loop
async def test_calls_wait_for_each_other(plain):
    task = await waiting(plain.get_())
    list(plain.put_("plain"))
    assert await task == "plain"
    paused = plain.get_()
    await cancel(await waiting(paused))
    task = await waiting(plain.get_())
    await anext(plain.put_("awaited"))
    assert await task == "awaited"

    paused = plain.guarded(reader_of())
    holder = await waiting(paused)
    task = await waiting(plain.guarded(reader_of(b"in\n")))
    await cancel(holder)
    assert await task == "in"


@in_loop
async def test_a_call_sees_what_another_changed_while_it_waited(plain):
    reader = reader_of(b"a\n")
    task = await waiting(plain.watch(reader))
    await anext(plain.clear())
    reader.feed_data(b"b\n")
    assert await task == 0


@in_loop
async def test_an_error_ends_only_its_own_call(concurrent, capsys):
    reader = reader_of()
    bystander = await waiting(concurrent.timed(reader, 60_000))
    assert (await error_of(concurrent.helper_fails(reader_of(b"0\n")))).number == 201
    assert (await error_of(concurrent.arm_fails(reader_of(b"0\n")))).number == 201
    assert await collected(concurrent.contained(reader_of(b"0\n"))) == [201]
    assert "division by zero" in capsys.readouterr().err

    late = reader_of()
    failing = await waiting(concurrent.helper_fails(late))
    late.feed_data(b"0\n")
    await asyncio.sleep(0)
    assert list(concurrent.spin(2)) == ["stopped"]
    with pytest.raises(conicon.Error, match="division by zero"):
        await failing

    reader.feed_data(b"alive\n")
    assert await bystander == "alive"
    await anext(concurrent.orphan())
    assert (await error_of(concurrent.timed(reader, 60_000))).number == 201


@in_loop
async def test_errors_of_sources_and_misuse(plain):
    async def broken():
        yield b"a\n"
        raise KeyError

    results = plain.lines(broken())
    assert await anext(results) == "a"
    assert isinstance((await error_of(results)).__cause__, KeyError)
    assert await collected(results) == []

    reader = reader_of()
    task = await waiting(plain.lines(reader))
    reader.set_exception(ValueError())
    with pytest.raises(conicon.Error, match="ValueError"):
        await task

    assert await collected(plain.leave(0)) == [1]
    assert (await error_of(plain.leave(3))).status == 3

    reader = reader_of(b"one\ntw")
    results = plain.lines(reader)
    assert next(results) == "one"
    with pytest.raises(conicon.Error, match="async for") as caught:
        next(results)
    assert caught.value.number == 741
    results = plain.lines(reader)
    task = await waiting(results)
    assert "another task" in (await error_of(results)).message
    reader.feed_data(b"o\nthree\n")
    assert [await task, next(results)] == ["two", "three"]
    task = await waiting(results)
    results.close()
    with pytest.raises(StopAsyncIteration):
        await task


@in_loop
async def test_asynchronous_sources(plain):
    async def values():
        for value in 1, [2], "three":
            await asyncio.sleep(0)
            yield value

    class File:
        chunks = iter([b"a\nb", b"\n", b""])

        async def read(self, size):
            return next(self.chunks)

    assert await collected(plain.each(values())) == [1, [2], "three"]
    assert await collected(plain.lines(File())) == ["a", "b"]
    reader = reader_of(b"a\n")
    await cancel(await waiting(plain.each(plain.pairs(reader))))
    task = await waiting(plain.each(plain.pairs(reader)))
    reader.feed_data(b"b\n")
    assert await task == "a+b"


@in_loop
async def test_a_call_that_gives_no_result_holds_bounded_history(plain):
    async def chunks():
        for _ in range(200):
            yield b"x" * 65535 + b"\n"

    assert await anext(plain.held(chunks(), lambda s: len(s.__value__.buffer))) < 200_000


@in_loop
async def test_a_cancelled_call_frees_what_it_held(plain):
    class Witness:
        pass

    witness = Witness()
    alive = weakref.ref(witness)
    await cancel(await waiting(plain.keep(witness, reader_of())))
    del witness
    await settle()
    gc.collect()
    assert alive() is None


@in_loop
async def test_icon_with_co_expressions(sources):
    icon = conicon.load(sources / "icon.icn", dialect="icon")
    tasks = [asyncio.ensure_future(collected(icon.ping(3))) for _ in "12"]
    assert (await error_of(icon.broken())).number == 201
    assert (await error_of(icon.halt())).message == "halted"
    assert await asyncio.gather(*tasks) == [[1, 2, 3]] * 2
    assert list(icon.ping(2)) == [1, 2]


def test_a_module_serves_one_loop_after_another(plain):
    results = plain.command("echo a; sleep 0.01; echo b")

    async def one():
        return await anext(results)

    assert [asyncio.run(one()), asyncio.run(one())] == ["a", "b"]
