"""The Modbus server, against pymodbus. Two pseudo-terminals are joined as by a cable."""

import contextlib
import importlib.util
import os
import select
import threading

import pytest
from harness import requires
from live import PATIENCE, finish, next_line, pseudoterminal, read_until, running, sample

pytestmark = requires(importlib.util.find_spec("pymodbus"), "pymodbus")


@contextlib.contextmanager
def server():
    """Gives the process, and the far end of its line."""
    with pseudoterminal() as (master, slave):
        path = os.ttyname(slave.fileno())
        with running([*sample("modbus"), path, 19200, 17, "8N2"]) as process:
            assert next_line(process.stdout) == f"unit 17 is on {path}"
            yield process, master


@contextlib.contextmanager
def cable(one, other):
    stop, stopper = os.pipe()

    def carry():
        while stop not in (ready := select.select([one, other, stop], [], [])[0]):
            for end in ready:
                os.write(other if end == one else one, os.read(end, 4096))

    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield
    finally:
        os.close(stopper)
        thread.join()
        os.close(stop)


@pytest.fixture
def client():
    from pymodbus.client import ModbusSerialClient

    with (
        server() as (_, line),
        pseudoterminal() as (master, slave),
        cable(line.fileno(), master.fileno()),
        ModbusSerialClient(os.ttyname(slave.fileno()), timeout=PATIENCE) as connected,
    ):
        yield connected


def framed(text):
    from pymodbus.framer import FramerRTU

    data = bytes.fromhex(text)
    return data + FramerRTU.compute_CRC(data).to_bytes(2, "big")


def test_pymodbus_reads_writes_and_is_refused(client):
    values = [(n * 2570 + 17) % 65536 for n in range(100)]
    assert not client.write_registers(0, values, device_id=17).isError()
    assert client.write_register(99, 65535, device_id=17).registers == [65535]
    read = client.read_holding_registers(0, count=100, device_id=17)
    assert read.registers == [*values[:99], 65535]
    assert client.read_holding_registers(99, count=2, device_id=17).exception_code == 2
    assert client.write_register(100, 1, device_id=17).exception_code == 2
    assert client.read_coils(0, device_id=17).exception_code == 1


def test_only_intact_requests_to_this_unit_are_answered():
    with server() as (process, master):

        def exchange(request, reply):
            os.write(master.fileno(), request)
            assert read_until(master, framed(reply)) == framed(reply)

        # A broadcast and another unit's request.
        os.write(master.fileno(), framed("00 06 0001 0007") + framed("05 06 0002 0009"))
        exchange(framed("11 03 0001 0002"), "11 03 04 0007 0000")
        exchange(framed("11 03 0000 0000"), "11 83 03")
        exchange(framed("11 10 0000 0002 02 0001"), "11 90 03")
        exchange(framed("11 06 00"), "11 86 03")
        damaged = framed("11 06 0001 0008").replace(b"\x08", b"\x09")
        os.write(master.fileno(), damaged.ljust(256, b"\xaa"))  # no frame is longer
        exchange(framed("11 03 0001 0001"), "11 03 02 0007")
        master.close()
        assert finish(process) == (0, "", "")
