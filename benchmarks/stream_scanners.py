"""Scanners of a stream, each in several spellings, beside iconx scanning the same text by lines.

usage: python benchmarks/stream_scanners.py [--native] [JOB...]      $MEGABYTES is the input's size
"""

import os
import random
import sys

import measure

SIZE = float(os.environ.get("MEGABYTES", "9")) * 1e6
VERBS = ["GET", "GET", "PUT", "POST", "DELETE", "HEAD", "OPTIONS"]

rng = random.Random(0)
WORDS = ["".join(rng.choices("etaoinshrdlu", k=rng.randint(1, 9))) for _ in range(5000)]


def words(count):
    return rng.choices(WORDS, k=count)


LINES = {
    "words": lambda: " ".join(words(11)) + rng.choice(["", ",", "."]),
    "fields": lambda: ",".join(" ".join(words(rng.randint(1, 3))) for _ in range(6)),
    "numbers": lambda: " ".join(str(rng.randint(-9999, 99999)) for _ in range(10)),
    "settings": lambda: ";".join(f"{key}={rng.choice(WORDS)}{len(key)}" for key in words(5)),
    "requests": lambda: f"{rng.choice(VERBS)} /{'/'.join(words(3))} HTTP/1.1",
}


def jobs():
    """The text of each version of each job, by their names."""
    listing = (measure.HERE / "stream_scanners.txt").read_text()
    for job in listing.split("\n== ")[1:]:
        name, *versions = job.split("\n-- ")
        yield name, dict(version.split("\n", 1) for version in versions)


def program(name, text):
    body, keyword, procedures = text.partition("procedure ")
    ending = 'write(n, " ", m, "\\n")\nend'
    path = measure.SCRATCH / f"{name}.icn"
    path.write_text(f"procedure main()\nn := m := 0\n{body}\n{ending}\n{keyword}{procedures}\n")
    return path


def input_for(job):
    block = "".join(LINES[job]() + "\n" for _ in range(2000))
    path = measure.SCRATCH / f"{job}.txt"
    path.write_text(block * round(SIZE / len(block)))
    return path


def main(arguments):
    options = ["--dialect=conicon", *[each for each in arguments if each.startswith("--")]]
    wanted, ratios = [each for each in arguments if each in LINES], []
    print("| job | spelling | s | time over iconx's |\n|---|---|---|---|")
    for job, versions in jobs():
        if wanted and job not in wanted:
            continue
        peer = measure.iconx(program(job, versions.pop("Icon")))
        commands = [
            measure.conicon(program(f"{job}{index}", text), options=options)
            for index, text in enumerate(versions.values())
        ]
        theirs, *ours = measure.best(peer, *commands, stdin=input_for(job), weigh=False)
        for spelling, run in zip(versions, ours, strict=True):
            if run.output.split() != theirs.output.split():
                raise SystemExit(f"{job}, {spelling}: {run.output}, and not {theirs.output}")
            ratios.append(run.seconds / theirs.seconds)
            print(f"| {job} | {spelling} | {run.seconds:.2f} | {ratios[-1]:.2f}× |", flush=True)
    print(f"| all | geometric mean | | {measure.geometric_mean(ratios):.2f}× |")


if __name__ == "__main__":
    main(sys.argv[1:])
