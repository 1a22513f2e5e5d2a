"""The pages on commands, and the one that sets pexpect and pyserial beside us."""

import os
import re
import threading

import examples
import pexpect
import serial
from harness import ROOT, compilation, in_main
from live import pseudoterminal, read_until

from conicon.runtime.declare import CONICON
from conicon.stdlib import catalogue

COMPARISON = "pexpect-and-pyserial.md"


def calls_in_column(column):
    rows = re.findall(r"^\| (`.*) \| (.*) \|$", (ROOT / "docs" / COMPARISON).read_text(), re.M)
    return [call for row in rows for call in re.findall(r"`(.*?)`", row[column])]


def test_commands():
    examples.run_commands("commands.md")


def test_both_sides_of_the_comparison_run():
    def modem(line):
        for _ in ("pyserial", "conicon"):
            read_until(line, b"AT+CSQ\r")
            line.write(b"\r\n+CSQ: 21,0\r\n\r\nOK\r\n")

    with (
        pseudoterminal() as (master, slave),
        open(master.fileno(), "r+b", 0, closefd=False) as line,
    ):
        os.symlink(os.ttyname(slave.fileno()), "modem")
        threading.Thread(target=modem, args=[line], daemon=True).start()
        examples.run_commands(COMPARISON)


def test_our_column_compiles_and_calls_what_exists():
    body = "\n".join(calls_in_column(1))
    assert compilation(in_main(body, "link commands"), CONICON).image
    library = re.findall(r"^procedure (\w+)", (ROOT / "stdlib/commands.icn").read_text(), re.M)
    called = set(re.findall(r"(\w+)\(", body))
    assert len(called) > 25
    assert {name for name in called if (name, CONICON) not in catalogue()} - {*library} == set()


def test_their_column_names_what_exists():
    with pexpect.spawn("true") as child:
        owners = {"pexpect": pexpect, "child": child, "port": serial.Serial()}
        uses = re.findall(r"\b(pexpect|child|port)\.(\w+)", " ".join(calls_in_column(0)))
        known = {owner: dir(value) for owner, value in owners.items()}
    assert len(uses) > 50
    assert [(owner, name) for owner, name in uses if name not in known[owner]] == []
