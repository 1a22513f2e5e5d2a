"""../conicon/deadlines.icn with asyncio. usage: deadlines.py SPELLING SUPPLY COUNT"""

import asyncio
import re
import sys

NUMBERED = re.compile(rb"n(\d+)\n")


async def line_from(reader):
    return (await reader.readline())[:-1]


async def supply(reader, count, is_ahead):
    for number in range(1, count + 1):
        reader.feed_data(b"n%d\n" % number)
        if not is_ahead:
            await asyncio.sleep(0)


async def main(spelling, count, has_arrived):
    reader = asyncio.StreamReader(limit=100 * count)
    writer = asyncio.create_task(supply(reader, count, has_arrived))
    if has_arrived:
        await writer
    total = 0
    for _ in range(count):
        async with asyncio.timeout(10):
            if spelling == "read":
                line = (await reader.readline())[:-1]
            elif spelling == "procedure":
                line = await line_from(reader)
            elif spelling == "steps":
                line = await reader.readexactly(1) == b"n" and (await reader.readline())[:-1]
            else:
                line = NUMBERED.match(await reader.readline())[1]
        total += len(line)
    return total


if __name__ == "__main__":
    print(asyncio.run(main(sys.argv[1], int(sys.argv[3]), sys.argv[2] == "arrived")))
