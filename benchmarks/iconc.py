"""Unicon's optimising compiler, iconc, as a peer.

It is slow to build a program, so its executables are kept in ~/.cache/conicon-benchmarks.
"""

import os
import resource
import shutil
import signal
import subprocess
import tempfile
from hashlib import sha256
from pathlib import Path

import measure

# iconc does not have its C optimised unless it is asked. Its runtime is built with these flags too.
OPTIONS = ("-s", "-p", "-O2 -fno-strict-aliasing")
# The quickest first. A program may need large integers, or &error and string invocation as well.
FEATURES = ((), ("-fl",), ("-fels",))
LIBRARY = os.environ.get("IPATH", "/usr/lib/icon-ipl")
KEPT = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "conicon-benchmarks")
LONGEST_BUILD = 60  # seconds of CPU. On some programs, its type inference seems never to end
LONGEST_RUN = 60  # seconds


class Unfit(Exception):
    """iconc cannot build a program, or builds it wrongly."""


def command(compiler, workload, expected):
    """The command that runs the quickest build to print `expected`. May raise `Unfit`."""
    excuse = "cannot build"
    for features in FEATURES:
        if executable := _executable(compiler, workload.source, (*OPTIONS, *features)):
            words = [executable, *workload.arguments]
            if _output_of(words, workload) == expected:
                return words
            excuse = "runs wrongly"
    raise Unfit(excuse)


def _executable(compiler, source, options):
    """None if the build fails. One that takes too long is not tried again."""
    neighbours = [each.read_bytes() for each in sorted(source.parent.glob("*.icn"))]  # for `link`
    causes = source.read_bytes(), neighbours, options, LIBRARY, os.stat(compiler).st_mtime_ns
    key = sha256(ascii(causes).encode()).hexdigest()[:16]
    executable, too_slow = KEPT / f"{source.stem}-{key}", KEPT / f"{source.stem}-{key}.too-slow"
    if not executable.exists() and not too_slow.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        if _build(compiler, source, options, executable) == -signal.SIGXCPU:
            too_slow.touch()
    if too_slow.exists():
        raise Unfit(f"not built in {LONGEST_BUILD} s")
    return executable if executable.exists() else None


def _build(compiler, source, options, executable):
    """Gives iconc's status."""
    folders = ";".join([str(source.parent), *LIBRARY.split(":")])
    limit = LONGEST_BUILD, LONGEST_BUILD + 1
    with tempfile.TemporaryDirectory(dir=KEPT) as workshop:
        shutil.copy(source, Path(workshop, "program.icn"))
        status = subprocess.run(
            [compiler, *options, "program.icn"],
            cwd=workshop,
            env={**os.environ, "LPATH": folders},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, limit),
            capture_output=True,
            check=False,
        ).returncode
        built = Path(workshop, "program")
        if status == 0 and built.exists():
            built.rename(executable)
    return status


def _output_of(words, workload):
    """None if the run fails."""
    try:
        return measure.once(["timeout", LONGEST_RUN, *words], **workload.setting()).output
    except SystemExit:
        return None
