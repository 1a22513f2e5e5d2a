"""Ordinary Icon programs, here and in iconx.

usage: python benchmarks/icon_programs.py [PROGRAM.icn ...]

With no arguments, it runs those in icon/. A program's standard input is PROGRAM.in, and its
arguments are the words of PROGRAM.args, where those exist.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import measure


@dataclass
class Comparison:
    name: str
    ours: measure.Run
    theirs: measure.Run

    @property
    def ratio(self):
        return self.ours.seconds / self.theirs.seconds


def compare(path):
    data, words = path.with_suffix(".in"), path.with_suffix(".args")
    arguments = words.read_text().split() if words.exists() else []
    ours, theirs = measure.best(
        measure.conicon(path, *arguments, options=("--dialect", "icon"), directory=path.parent),
        measure.iconx(path, *arguments, directory=path.parent),
        stdin=data if data.exists() else os.devnull,
        directory=path.parent,
    )
    if ours.output != theirs.output:
        raise SystemExit(f"{path.name}: the output differs from iconx's")
    return Comparison(path.stem, ours, theirs)


def own_programs():
    return sorted((measure.HERE / "icon").glob("*.icn"))


def main(paths):
    print("program        conicon s  iconx s  ratio  conicon MB  iconx MB")
    ratios = []
    for path in paths or own_programs():
        each = compare(path)
        ratios.append(each.ratio)
        times = f"{each.ours.seconds:10.2f}{each.theirs.seconds:9.2f}{each.ratio:7.2f}"
        print(
            f"{each.name:14}{times}{each.ours.megabytes:12.0f}{each.theirs.megabytes:10.0f}",
            flush=True,
        )
    print(f"{'geometric mean':33}{measure.geometric_mean(ratios):7.2f}")


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]])
