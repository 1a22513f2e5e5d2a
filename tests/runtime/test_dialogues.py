"""Quick exchanges give the answers of ordinary ones. No test here waits for a moment to come."""

import os
import re
import socket
import sys
from importlib.util import find_spec, module_from_spec
from random import Random
from types import SimpleNamespace

import pytest

from conicon.runtime.kernel.clock import NEVER
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.patterns.compiled import compile_pattern
from conicon.runtime.patterns.engine import Engine
from conicon.runtime.streams import brief_waits, replies
from conicon.runtime.streams.device import Device
from conicon.runtime.streams.matching import locate
from conicon.runtime.streams.pseudoterminals import Spawned
from conicon.runtime.values.base import FAIL
from conicon.stdlib.patterns import expect, group, skippast


@pytest.fixture(autouse=True, params=["fastest", "Python"])
def endless_dialogues(request, monkeypatch):
    if request.param == "Python":
        monkeypatch.setenv("CONICON_PURE_PYTHON", "1")
        spec = find_spec(replies.__name__)
        spec.loader.exec_module(in_python := module_from_spec(spec))
        monkeypatch.setattr(replies, "listen_for", in_python.listen_for)
    monkeypatch.setattr(brief_waits, "_LULL", NEVER)
    monkeypatch.setattr(brief_waits, "BRIEF_MILLISECONDS", 600_000)
    monkeypatch.setattr(replies, "BRIEF_MILLISECONDS", 600_000)


def in_dialogue(descriptor, make=lambda *both: Device(*both, readable=True, writable=True)):
    os.set_blocking(descriptor, False)
    device = make("far", descriptor)
    device.waiter = brief_waits.InputWaiter(descriptor)
    device.waiter.lull_at = device.waiter._dialogue_end = NEVER
    return device


def test_quick_replies_however_they_are_cut():
    chance, sources = Random(3), [r"(\d+)>", "ab", "b+c"]
    wanted = [compile_pattern(sources[0]), sources[1], compile_pattern(sources[2])]
    near, far = socket.socketpair(type=socket.SOCK_DGRAM)  # so that each read gives one piece
    device, unread = in_dialogue(near.detach()), ""
    with far:
        for _ in range(1500):
            while not (found := [m for each in sources if (m := re.search(each, unread))]):
                size = chance.choice([1, 3, 9, 150])
                piece = "".join(chance.choices("abc12> " if size < 99 else "xy", k=size))
                piece += "ab" * (len(unread) > 400 or device.origin % 7 == chance.randrange(3))
                far.send(piece.encode())
                unread += piece
                if chance.random() < 0.3:
                    device.fill(1)
            best = min(found, key=re.Match.start)
            reply = replies.expect_within(None, device, wanted, 1000)
            assert reply == (sources.index(best.re.pattern) + 1, best[0], unread[: best.start()])
            assert group(1) == (best[1] if best.lastindex else FAIL)
            unread = unread[best.end() :]
    assert len(device.buffer) < 20_000 < device.origin + device.at


def test_skippast_in_a_dialogue_sets_the_last_match_only_for_a_pattern():
    near, far = socket.socketpair()
    device = in_dialogue(near.detach())
    with far:
        far.send(b"took 12 ms> more")
        assert skippast(compile_pattern(r"(\d+) "), device) == "12 "
        assert skippast("> ", device) == "> "
        assert (group(1), device.buffer[device.at :]) == ("12", b"more")


def test_a_dialogue_that_has_ended_begins_again_only_if_input_is_there():
    near, far = socket.socketpair()
    device = in_dialogue(near.detach())
    device.waiter._dialogue_end = 1
    with far:
        assert replies.take_quick_reply(device, ["> "]) is None
        far.send(b"one> ")
        assert replies.take_quick_reply(device, ["> "]) == (1, "> ", "one")


def test_quick_replies_leave_nothing_behind():
    wanted = ["\xff>", compile_pattern(r"(\d+)>"), compile_pattern("b+c"), "never"]
    near, far = socket.socketpair()
    device = in_dialogue(near.detach())
    with far:
        for _ in range(2):
            before = sys.getallocatedblocks()
            for text in [b"abc 12>", b"12> \xff>", b"a\xff> bc"] * 500:
                far.send(text + b"never")
                while replies.expect_within(None, device, wanted, 1000)[0] != len(wanted):
                    pass
    assert sys.getallocatedblocks() - before < 100


def test_an_end_of_file_that_is_typed_is_not_lost():
    far, near = os.openpty()
    device = in_dialogue(near)
    os.write(far, b"no\n\x04yes\n")
    assert expect("yes", device) is FAIL
    assert device.read_line() == "no"
    os.close(far)


def test_a_write_fails_once_a_wait_has_shown_a_hang_up():
    near, far = os.openpty()
    device = in_dialogue(near, Spawned)
    device.child = SimpleNamespace(ending=SimpleNamespace(done=False))
    os.write(far, b"> ")
    assert expect("> ", device).f_before == ""
    assert device.write("a\n")
    os.write(far, b"bye")
    os.close(far)
    assert expect("bye", device) is not FAIL
    assert not device.write("b\n")


def test_a_long_match_that_look_around_decides_takes_in_all_that_has_come(tmp_path, monkeypatch):
    size, asked, first_unsettled = 1 << 21, [], Engine.first_unsettled
    (tmp_path / "long").write_bytes(b"x" * size + b"END")

    def noting(engine, text, start, is_anchored):
        asked.append(len(text))
        return first_unsettled(engine, text, start, is_anchored)

    monkeypatch.setattr(Engine, "first_unsettled", noting)
    device = Device("long", os.open(tmp_path / "long", os.O_RDONLY), True, False)
    assert locate(device, compile_pattern("(?:(?!E)x{4096})*END"), 0, True) == size + 3
    assert kernel.current.last_match.end() == size + 3
    assert sum(asked) < 5 * size
