"""The programs of ../in_conicon with asyncio. usage: queues.py NAME COUNT"""

import asyncio
import sys

BOUND = 256


async def round_trips(count):
    there, back = asyncio.Queue(BOUND), asyncio.Queue(BOUND)

    async def answer():
        while True:
            await back.put(await there.get() + 1)

    task = asyncio.create_task(answer())
    value = 0
    for _ in range(count):
        await there.put(value)
        value = await back.get()
    task.cancel()
    return value


async def count_into(queue, count):
    for number in range(1, count + 1):
        await queue.put(number)
    await queue.put(None)


async def pipeline(count):
    numbers, doubled = asyncio.Queue(BOUND), asyncio.Queue(BOUND)

    async def double():
        while (number := await numbers.get()) is not None:
            await doubled.put(2 * number)
        await doubled.put(None)

    tasks = [asyncio.create_task(stage) for stage in (count_into(numbers, count), double())]
    total = 0
    while (number := await doubled.get()) is not None:
        total += number
    await asyncio.gather(*tasks)
    return total


async def echo(count):
    pipe = asyncio.subprocess.PIPE
    cat = await asyncio.create_subprocess_exec("cat", stdin=pipe, stdout=pipe)
    total = 0
    for number in range(1, count + 1):
        cat.stdin.write(b"%d\n" % number)
        total += int(await asyncio.wait_for(cat.stdout.readline(), 10))
    cat.stdin.close()
    await cat.wait()
    return total


if __name__ == "__main__":
    print(asyncio.run(globals()[sys.argv[1]](int(sys.argv[2]))))
