"""../in_conicon/timer_under_load.icn with asyncio, whose worker gives way every 100 rounds."""

import asyncio
import gc
import random
import sys
import time

from conicon.runtime.reporting.statistics import Durations


class Cell:
    __slots__ = ("link", "value")

    def __init__(self, value, link=None):
        self.value, self.link = value, link


def knot(value):
    one = Cell(value)
    one.link = Cell(value, one)
    return one


async def rounds(count):
    for number in range(count):
        if number % 100 == 0:
            await asyncio.sleep(0)
        yield number


async def churn(size):
    cells, index = [], {}
    ring = first = Cell(None)
    async for i in rounds(size):
        cells.append(knot(i))
        index[i] = [i]
        ring = Cell(i, ring)
    first.link = ring
    async for _ in rounds(300_000):
        cells[random.randrange(size)] = knot(0)
    cells = index = ring = first = None
    cells = [None] * 1000
    async for _ in rounds(300_000 + size):
        cells[random.randrange(1000)] = knot(0)
    gc.collect()


async def main(live):
    pauses, lateness, began = Durations(), Durations(), [0]

    def on_collection(phase, _):
        if phase == "stop":
            pauses.add(time.thread_time_ns() - began[0])
        began[0] = time.thread_time_ns()

    gc.callbacks.append(on_collection)
    worker = asyncio.create_task(churn(live // 4))
    while not worker.done():
        due = time.monotonic_ns() + 2_000_000
        await asyncio.sleep(0.002)
        lateness.add(max(0, time.monotonic_ns() - due))
    print(pauses.summary("pauses"), lateness.summary("timers"), sep="\n", file=sys.stderr)


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
