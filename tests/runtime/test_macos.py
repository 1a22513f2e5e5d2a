"""What macOS needs, tried on Linux with stand-ins for the calls that its manuals say differ."""

import os
import select
import selectors
import socket
import sys

import pytest
from harness import execute, in_main

from conicon.runtime.host.polling import poll
from conicon.runtime.kernel.devices import READABLE, WRITABLE, Devices


class PollWithoutDevices:
    def __init__(self):
        self.descriptors = []

    def register(self, descriptor, events):
        self.descriptors.append(descriptor)

    def poll(self, timeout):
        return [(each, select.POLLNVAL) for each in self.descriptors]


class SelectorWithoutDevices(selectors.DefaultSelector):
    def register(self, descriptor, events, data=None):
        assert not os.isatty(descriptor)
        return super().register(descriptor, events, data)


@pytest.fixture
def terminal():
    keyboard, line = os.openpty()
    yield keyboard, line
    os.close(keyboard)
    os.close(line)


def test_a_terminal_is_polled_by_select(terminal, monkeypatch):
    keyboard, line = terminal
    monkeypatch.setattr(select, "poll", PollWithoutDevices)
    assert poll({line: select.POLLIN}, 0) == []
    assert poll({line: select.POLLIN | select.POLLOUT}, 0) == [(line, select.POLLOUT)]
    os.write(keyboard, b"typed\n")
    assert poll({line: select.POLLIN}, None) == [(line, select.POLLIN)]


def test_a_closed_descriptor_is_still_invalid():
    os.close(closed := os.dup(0))
    assert poll({closed: select.POLLIN}, None) == [(closed, select.POLLNVAL)]


def test_the_kernel_watches_a_terminal_and_a_socket_together(terminal, monkeypatch):
    keyboard, line = terminal
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(
        "conicon.runtime.kernel.mixed_selector.DefaultSelector", SelectorWithoutDevices
    )
    monkeypatch.setattr(selectors, "DefaultSelector", SelectorWithoutDevices)
    devices, woken = Devices(), []
    monkeypatch.setattr(devices, "release", lambda *event: woken.append(event) or [])
    near, far = socket.socketpair()
    with near, far:
        devices.queue(line, READABLE)
        devices.queue(near.fileno(), READABLE)
        devices.poll(0)
        assert woken == []
        far.send(b"!")
        devices.poll(None)
        assert woken == [(near.fileno(), READABLE)]
        devices.prune(near.fileno())
        os.write(keyboard, b"typed\n")
        devices.poll(None)
        devices.queue(line, WRITABLE)
        devices.poll(None)
        assert woken[1:] == [(line, READABLE), (line, READABLE | WRITABLE)]


def test_a_limit_on_files_that_cannot_be_raised_makes_open_fail():
    command = """
import resource
resource.setrlimit(resource.RLIMIT_NOFILE, (60, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
def refuse(*_): raise ValueError("current limit exceeds maximum limit")
resource.setrlimit = refuse
from conicon.cli import main; main()
"""
    source = in_main('L := []; while put(L, open("/dev/null")); write(*L > 40, syserror())')
    outcome = execute([sys.executable, "-c", command, "run", "-"], stdin=source)
    assert (outcome.out, outcome.err) == ("40Too many open files", "")
