"""A process that waits on Python's behalf keeps to the same rules as any other."""

import asyncio

import pytest

import conicon

SOURCE = r"""
global jobs, done, producer
procedure setup()
   jobs := open(, "a"); done := []; producer := create advance(2, jobs)[1]
   return
end
procedure from_stream(); kill(producer); put(done, advance(2, jobs)[1]); end
procedure from_process(); put(done, @producer); end
procedure submit(x); write(jobs, x); sleep(1); sleep(1); return *done; end

procedure given_back(s)
   gate := open(, "a"); ready := open(, "a")
   create { advance(4, s) & write(ready, 1) & advance(2, gate) & &fail }
   advance(2, ready)
   create write(gate, 1)
   suspend read(s)
end
procedure two_readers(s)
   out := open(, "a")
   create write(out, "first " || read(s))
   create write(out, "second " || read(s))
   suspend advance(2, out)[1]
end
"""


@pytest.fixture
def module(tmp_path):
    (tmp_path / "waiting.icn").write_text(SOURCE)
    return conicon.load(tmp_path / "waiting.icn")


@pytest.mark.parametrize("name", ["from_stream", "from_process"])
def test_a_cancelled_call_does_not_go_on_when_its_item_comes(module, name):
    async def things_done():
        await anext(module.setup())
        call = getattr(module, name)()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(call), 0.01)
        return await anext(module.submit(1))

    assert asyncio.run(things_done()) == 0


def test_a_parsers_read_wakes_when_another_process_gives_a_line_back(module):
    assert conicon.Parser(module.given_back).feed(b"ab\n") == ["ab"]


def test_a_parsers_readers_take_turns_in_order(module):
    parser = conicon.Parser(module.two_readers)
    assert (parser.feed(b""), parser.feed(b"ab\n")) == ([], ["first ab"])
