"""deadlines.icn and timeouts.icn of ../in_conicon with asyncio.

usage: deadlines.py PROGRAM SPELLING SUPPLY COUNT
"""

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


async def in_steps(reader):
    return await reader.readexactly(1) == b"n" and await line_from(reader)


async def with_timeout(reader, spelling, count):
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


async def with_wait_for(reader, spelling, count):
    total = 0
    for _ in range(count):
        if spelling == "procedure":
            total += len(await asyncio.wait_for(line_from(reader), 10))
        elif spelling == "steps":
            total += len(await asyncio.wait_for(in_steps(reader), 10))
        elif spelling == "match":
            if await asyncio.wait_for(reader.readexactly(1), 10) == b"n":
                total += len(await reader.readline()) - 1
        else:
            total += len(await asyncio.wait_for(reader.readline(), 10)) - 1
    return total


async def main(program, spelling, has_arrived, count):
    reader = asyncio.StreamReader(limit=100 * count)
    writer = asyncio.create_task(supply(reader, count, has_arrived))
    if has_arrived:
        await writer
    read_all = with_timeout if program == "deadlines" else with_wait_for
    return await read_all(reader, spelling, count)


if __name__ == "__main__":
    print(asyncio.run(main(*sys.argv[1:3], sys.argv[3] == "arrived", int(sys.argv[4]))))
