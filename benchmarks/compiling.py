"""How long compiling takes, and how that grows with each shape of program.

usage: python benchmarks/compiling.py [ICON_PROGRAM...]
"""

import sys
import tempfile
from pathlib import Path

import measure
import program_shapes

GROWTH = 4

# About 1,000 lines of the Icon Program Library. The call by name keeps all of it reachable.
LIBRARY_USER = program_shapes.program(
    "args[1] ! args", "invocable all\nlink scan, options, printf\n"
)


def command_for(path):
    compile_ = [sys.executable, "-m", "conicon", "compile", "--dialect", "icon"]
    return [*compile_, "-o", measure.SCRATCH / "out.pyc", path]


def written(files):
    directory = Path(tempfile.mkdtemp(dir=measure.SCRATCH))
    for name, text in files.items():
        (directory / name).write_text(text)
    return directory / "main.icn"


def seconds(*commands, repeats=measure.REPEATS):
    return [run.seconds for run in measure.best(*commands, repeats=repeats, weigh=False)]


def empty_program():
    """Its command has been run once, so the parser's tables are in the cache."""
    measure.once(command := command_for(written(program_shapes.program(""))))
    return command


def times(others=()):
    """Each program's title, its target, and its seconds with and without Python's start."""
    jobs = [
        ("1,000 lines of library code", 0.25, written(LIBRARY_USER)),
        ("1,000 lines of our programs", None, written(program_shapes.ordinary(1000))),
        ("10,000 lines of our programs", 3, written(program_shapes.ordinary(10_000))),
        *[(Path(path).name, None, path) for path in others],
    ]
    commands = [empty_program(), *[command_for(path) for _, _, path in jobs]]
    start, *totals = seconds(measure.python("-c", "pass"), *commands)
    for (title, target, _), total in zip([("nothing", None, None), *jobs], totals, strict=True):
        yield title, target, total, total - start


def growths():
    """Each shape, and the ratio of its times at two sizes, less that of an empty program."""
    empty = empty_program()
    for title, (shape, size) in program_shapes.SHAPES.items():
        commands = [command_for(written(shape(n))) for n in (size, GROWTH * size)]
        fixed, small, large = seconds(empty, *commands, repeats=min(measure.REPEATS, 2))
        yield title, GROWTH * size, large, (large - fixed) / (small - fixed)


def main(others):
    print("| compiling | target, s | s | without Python's start, s |\n|---|---|---|---|")
    for title, target, total, own in times(others):
        print(f"| {title} | {target or ''} | {total:.2f} | {own:.2f} |", flush=True)
    print(f"\n| shape | size | s | time for {GROWTH} times the size |\n|---|---|---|---|")
    for title, size, total, ratio in growths():
        print(f"| {title} | {size:,} | {total:.2f} | {ratio:.1f}× |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
