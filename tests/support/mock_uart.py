"""Runs conicon with a pseudo-terminal made to act as a UART, and logs the calls to stderr.

Like a real driver, it takes any framing but stick parity, and falls back to 9600 baud when asked
for more than a million. RTS is wired to CTS, and DTR to DSR and CD. The transmitter is busy for
three polls after each write.
"""

import fcntl
import os
import struct
import sys
import termios

from conicon.cli import main

CMSPAR, TCSETS2, CONTROL = 0o10000000000, 0x402C542B, 2
FLAGS = {name: getattr(termios, name) for name in ("PARENB", "PARODD", "CSTOPB", "CRTSCTS")}
KEPT = termios.CSIZE | sum(FLAGS.values())
BITS = {termios.CS5: 5, termios.CS6: 6, termios.CS7: 7, termios.CS8: 8}
WIRES = {
    termios.TIOCM_RTS: termios.TIOCM_CTS,
    termios.TIOCM_DTR: termios.TIOCM_DSR | termios.TIOCM_CD,
}

real_get, real_set = termios.tcgetattr, termios.tcsetattr
real_ioctl, real_write = fcntl.ioctl, os.write


class Uart:
    flags = termios.CS8
    lines = busy = 0


def log(*words):
    real_write(2, " ".join([*words, *["too early"] * bool(Uart.busy)]).encode() + b"\n")


def tcgetattr(descriptor):
    modes = real_get(descriptor)
    modes[CONTROL] = modes[CONTROL] & ~KEPT | Uart.flags
    return modes


def tcsetattr(descriptor, when, modes):
    if (flags := modes[CONTROL] & KEPT) != Uart.flags:
        log(f"CS{BITS[flags & termios.CSIZE]}", *[n for n, bit in FLAGS.items() if flags & bit])
    Uart.flags = flags
    control = modes[CONTROL] & ~KEPT & ~CMSPAR | termios.CS8
    real_set(descriptor, when, [*modes[:CONTROL], control, *modes[CONTROL + 1 :]])


def ioctl(descriptor, request, argument=0):
    if request in (termios.TIOCMBIS, termios.TIOCMBIC):
        (bit,), on = struct.unpack("I", argument), request == termios.TIOCMBIS
        Uart.lines = Uart.lines | bit if on else Uart.lines & ~bit
        log("DTR" if bit == termios.TIOCM_DTR else "RTS", "on" if on else "off")
        return argument
    if request == termios.TIOCMGET:
        return struct.pack("I", sum(far for near, far in WIRES.items() if Uart.lines & near))
    if request == termios.TIOCSERGETLSR:
        Uart.busy = max(0, Uart.busy - 1)
        return struct.pack("I", not Uart.busy)
    if request == TCSETS2 and argument[10] > 1_000_000:
        argument[9] = argument[10] = 9600
    return real_ioctl(descriptor, request, argument)


def write(descriptor, data):
    if descriptor > 2 and os.isatty(descriptor):
        Uart.busy = 3
    return real_write(descriptor, data)


termios.tcgetattr, termios.tcsetattr, fcntl.ioctl, os.write = tcgetattr, tcsetattr, ioctl, write
sys.exit(main())
