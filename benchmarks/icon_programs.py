"""Ordinary Icon programs, here and in iconx.

It shows bytecode, unless it is asked for native code or for both, and can show Unicon's iconc too.
Each ratio is of CPU time to that of iconx.

With no arguments, it runs those in icon/. A program's standard input is PROGRAM.in, and its
arguments are the words of PROGRAM.args, where those exist.

A manifest has a line for each program, with tabs between its source, its arguments, its input and
its environment variables (NAME=VALUE). Only the source is needed. Paths are relative to the
manifest, and a program runs in the folder of its source.
"""

import argparse
import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import iconc
import measure

BACK_ENDS = {"bytecode": (), "native": ("--native",)}
COLUMN = 26


@dataclass
class Workload:
    source: Path
    arguments: list[str]
    stdin: Path | None
    environment: dict[str, str] = field(default_factory=dict)

    def setting(self):
        """The keyword arguments with which `measure` runs it."""
        stdin = self.stdin or os.devnull
        return {"stdin": stdin, "directory": self.source.parent, **self.environment}

    def in_conicon(self, options):
        options = ("--dialect", "icon", *options)
        return measure.conicon(
            self.source, *self.arguments, options=options, directory=self.source.parent
        )

    def in_iconx(self):
        return measure.iconx(self.source, *self.arguments, directory=self.source.parent)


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


def race(workload, commands):
    """The quickest run of each named command. All must print what the one named iconx does."""
    runs = dict(zip(commands, measure.best(*commands.values(), **workload.setting()), strict=True))
    for name, run in runs.items():
        if run.output != runs["iconx"].output:
            raise SystemExit(f"{workload.source.name}: {name}'s output differs from iconx's")
    return runs


def compare(workload, options=()):
    runs = race(workload, {"conicon": workload.in_conicon(options), "iconx": workload.in_iconx()})
    return Comparison(workload.source.stem, runs["conicon"], runs["iconx"])


def comparisons(paths, options=()):
    return (compare(workload, options) for path in paths for workload in workloads(path))


def own_programs():
    return sorted((measure.HERE / "icon").glob("*.icn"))


def show_workload(workload, back_ends, compiler):
    """Prints its row, and gives its ratios by name. There is none for iconc if that failed."""
    commands = {"iconx": workload.in_iconx()}
    commands |= {name: workload.in_conicon(BACK_ENDS[name]) for name in back_ends}
    excuse = ""
    if compiler:
        expected = measure.once(commands["iconx"], **workload.setting()).output
        try:
            commands["iconc"] = iconc.command(compiler, workload, expected)
        except iconc.Unfit as reason:
            excuse = f"{reason!s:>{COLUMN}}"
    runs = race(workload, commands)
    oracle = runs.pop("iconx")
    ratios = {name: run.seconds / oracle.seconds for name, run in runs.items()}
    cells = "".join(
        f"{run.seconds:13.2f}{run.megabytes:6.0f}{ratios[name]:7.2f}" for name, run in runs.items()
    )
    start = f"{workload.source.stem:14}{oracle.seconds:8.2f}{oracle.megabytes:6.0f}"
    print(start + cells + excuse, flush=True)
    return ratios


def show_summary(title, summarise, rows, names):
    cells = "".join(f"{summarise([row[name] for row in rows]):{COLUMN}.2f}" for name in names)
    print(f"{title:28}{cells}")


def show_table(paths, back_ends, compiler):
    names = [*back_ends, "iconc"] if compiler else back_ends
    print("program        iconx s    MB" + "".join(f"{name:>11} s    MB  ratio" for name in names))
    rows = [show_workload(each, back_ends, compiler) for path in paths for each in workloads(path)]
    shared = [row for row in rows if "iconc" in row]
    complete = names if shared == rows else back_ends
    show_summary("geometric mean", measure.geometric_mean, rows, complete)
    show_summary("worst", max, rows, complete)
    if shared and shared != rows:
        show_summary(f"mean of iconc's {len(shared)}", measure.geometric_mean, shared, names)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, metavar="PROGRAM.icn | MANIFEST.tsv")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--native", action="store_true", help="native code in place of bytecode")
    choice.add_argument("--both", action="store_true", help="bytecode and native code")
    parser.add_argument("--iconc", metavar="PATH", help="Unicon's iconc, for a further column")
    chosen = parser.parse_args()
    compiler = None
    if chosen.iconc:
        found = shutil.which(chosen.iconc) or parser.error(f"there is no command {chosen.iconc}")
        compiler = os.path.abspath(found)
    paths = [path.resolve() for path in chosen.paths] or own_programs()
    for path in paths:
        if not path.is_file():
            parser.error(f"there is no file {path}")
    back_ends = [*BACK_ENDS] if chosen.both else ["native" if chosen.native else "bytecode"]
    show_table(paths, back_ends, compiler)


if __name__ == "__main__":
    main()
