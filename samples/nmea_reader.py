"""Prints the positions from a GPS receiver, on a serial port or at a TCP address.

usage: python nmea_reader.py DEVICE [BAUD]
       python nmea_reader.py HOST:PORT
"""

import asyncio
import sys
from pathlib import Path

import serial

import conicon

nmea = conicon.load(Path(__file__).with_name("nmea.icn"))


async def print_fixes(source: object) -> None:
    async for fix in nmea.fixes(source):
        print(f"{fix.time} {fix.latitude:.5f} {fix.longitude:.5f} {fix.altitude} m", flush=True)


async def main(place: str, baud: str = "4800") -> None:
    host, _, port = place.rpartition(":")
    if host and port.isdigit():
        reader, writer = await asyncio.open_connection(host, int(port))
        await print_fixes(reader)
        writer.close()
    else:
        with serial.Serial(place, int(baud)) as line:
            await print_fixes(line)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    try:
        asyncio.run(main(*sys.argv[1:]))
    except (OSError, ValueError) as error:
        sys.exit(f"cannot read {sys.argv[1]}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
