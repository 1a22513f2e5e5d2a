"""Ordinary Icon programs, here and in iconx.

usage: python benchmarks/icon_programs.py [--native] [PROGRAM.icn | MANIFEST.tsv ...]

With no arguments, it runs those in icon/. A program's standard input is PROGRAM.in, and its
arguments are the words of PROGRAM.args, where those exist.

A manifest has a line for each program, with tabs between its source, its arguments, its input and
its environment variables (NAME=VALUE). Only the source is needed. Paths are relative to the
manifest, and a program runs in the folder of its source.
"""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

import measure


@dataclass
class Workload:
    source: Path
    arguments: list[str]
    stdin: Path | None
    environment: dict[str, str] = field(default_factory=dict)


@dataclass
class Comparison:
    name: str
    ours: measure.Run
    theirs: measure.Run

    @property
    def ratio(self):
        return self.ours.seconds / self.theirs.seconds


def workloads(path):
    """The workloads that a source file or a manifest stands for."""
    if path.suffix != ".tsv":
        data, words = path.with_suffix(".in"), path.with_suffix(".args")
        arguments = words.read_text().split() if words.exists() else []
        yield Workload(path, arguments, data if data.exists() else None)
        return
    for line in path.read_text().splitlines():
        if line.strip() and not line.startswith("#"):
            source, words, data, settings = [*line.split("\t"), "", "", ""][:4]
            environment = dict(each.split("=", 1) for each in settings.split())
            stdin = path.parent / data if data else None
            yield Workload(path.parent / source, words.split(), stdin, environment)


def compare(workload, options=()):
    path, arguments = workload.source, workload.arguments
    ours, theirs = measure.best(
        measure.conicon(
            path, *arguments, options=("--dialect", "icon", *options), directory=path.parent
        ),
        measure.iconx(path, *arguments, directory=path.parent),
        stdin=workload.stdin or os.devnull,
        directory=path.parent,
        **workload.environment,
    )
    if ours.output != theirs.output:
        raise SystemExit(f"{path.name}: the output differs from iconx's")
    return Comparison(path.stem, ours, theirs)


def comparisons(paths, options=()):
    return (compare(workload, options) for path in paths for workload in workloads(path))


def own_programs():
    return sorted((measure.HERE / "icon").glob("*.icn"))


def main(paths, options):
    print("program        conicon s  iconx s  ratio  conicon MB  iconx MB")
    ratios = []
    for each in comparisons(paths or own_programs(), options):
        ratios.append(each.ratio)
        times = f"{each.ours.seconds:10.2f}{each.theirs.seconds:9.2f}{each.ratio:7.2f}"
        print(
            f"{each.name:14}{times}{each.ours.megabytes:12.0f}{each.theirs.megabytes:10.0f}",
            flush=True,
        )
    print(f"{'geometric mean':33}{measure.geometric_mean(ratios):7.2f}")


if __name__ == "__main__":
    flags = [word for word in sys.argv[1:] if word == "--native"]
    main([Path(word).resolve() for word in sys.argv[1:] if word not in flags], flags)
