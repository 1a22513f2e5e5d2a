"""The NMEA sample: by itself, through a parser, and from asyncio over TCP and a serial line."""

import os
import socket
import subprocess
import sys
import threading
import tty

import pytest
from harness import PATIENCE, SAMPLES, execute
from harness import conicon as command

import conicon

NORTH_EAST = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n"
READER = [sys.executable, str(SAMPLES / "nmea_reader.py")]


def sentence(body, end=b"\r\n"):
    checksum = 0
    for code in body:
        checksum ^= code
    return b"$%s*%02x%s" % (body, checksum, end)


NOISY = b"".join(
    [
        b"\xff\x00noise\n\n$\n$*\r\n*00\n",
        NORTH_EAST.replace(b"4807", b"4808"),
        b"$GPGGA,cut o" + NORTH_EAST,
        sentence(b"GPGGA,123520,,,,,0,00,,,M,,M,,"),
        sentence(b"GPGGA,123521,x,N,1,E,1,00,,1,M,,M,,"),
        sentence(b"GPGGA,short"),
        sentence(b"GPGSA,A,3"),
        sentence(b"GNGGA,123522,3330.000,S,07045.000,W,2,11,0.9,-3,M,,M,,", end=b""),
    ]
)
PRINTED = "123519 48.11730 11.51667 545.4 m\n123522 -33.50000 -70.75000 -3.0 m\n"


def test_as_a_program():
    outcome = command("run", SAMPLES / "nmea.icn", stdin=NORTH_EAST.decode())
    assert (outcome.out, outcome.err) == ("123519 48.1173 11.51666667\n", "")
    outcome = command("run", SAMPLES / "nmea.icn", stdin="$GPGGA*00\n")
    assert (outcome.status, outcome.err[:17]) == (1, "no position found")


def test_damaged_sentences_are_passed_over():
    nmea = conicon.load(SAMPLES / "nmea.icn")
    parser = conicon.Parser(nmea.fixes)
    fixes = [fix for code in NOISY for fix in parser.feed(bytes([code]))] + parser.close()
    assert [tuple(fix) for fix in fixes] == [
        ("123519", pytest.approx(48 + 7.038 / 60), pytest.approx(11 + 31 / 60), 8, 545.4),
        ("123522", -33.5, -70.75, 11, -3.0),
    ]
    sentences = list(nmea.sentences(iter([NOISY])))
    assert (len(sentences), sentences[4]) == (6, ["GPGSA", "A", "3"])


def test_from_asyncio_over_tcp():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)

        def serve():
            with server.accept()[0] as client:
                client.sendall(NOISY)

        threading.Thread(target=serve, daemon=True).start()
        outcome = execute([*READER, f"127.0.0.1:{server.getsockname()[1]}"])
    assert (outcome.status, outcome.out, outcome.err) == (0, PRINTED, "")


def test_from_asyncio_over_a_serial_line():
    far, near = os.openpty()
    tty.setraw(near)
    has_heard = threading.Event()

    def transmit():  # again and again, since opening a port discards what came before
        while not has_heard.wait(0.02):
            os.write(far, NORTH_EAST)
        os.close(far)

    with subprocess.Popen([*READER, os.ttyname(near), "9600"], stdout=subprocess.PIPE) as reader:
        threading.Thread(target=transmit).start()
        first = reader.stdout.readline()
        has_heard.set()
        reader.communicate(timeout=PATIENCE)
    os.close(near)
    assert (reader.returncode, first.decode()) == (0, PRINTED.splitlines(keepends=True)[0])


def test_a_missing_device_is_explained():
    outcome = execute([*READER, "missing"])
    assert outcome.status == 1
    assert outcome.err.startswith("cannot read missing: ")
