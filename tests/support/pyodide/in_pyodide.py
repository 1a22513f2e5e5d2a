"""A pytest plugin for pyodide, which has no subprocesses, threads, greenlet or `resource`.

Each program runs in this process, on a private copy of the runtime. A test whose program needs a
process or a co-expression is skipped.
"""

import gc
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

# By the parameter of a test: the checks and programs that cannot run here, or are known to fail.
SKIPPED = {
    "conicon/writing": "runs a command",
    "icon/files": "runs a command",
    "small_objects_are_counted": "needs Python's own allocator",
    "reading_a_stack_leaves_no_references": "needs greenlet",
    "frame_memory_stays_mapped": "needs getrusage",
    "socket_files_show_their_socket": "needs sockets",
}
FAILING = {"survivors_can_be_listed_and_frozen": "the collector is incremental"}

NO_USAGE = SimpleNamespace(ru_maxrss=0, ru_minflt=0)  # so the collector is paced by counts alone


def main(words):
    assert sys.version_info[:2] == (3, 14)
    sys.modules["resource"] = SimpleNamespace(RUSAGE_SELF=0, getrusage=lambda _: NO_USAGE)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"

    import harness

    from conicon.compiler.emit.backends import can_emit_directly

    assert can_emit_directly()
    harness.conicon = run_here
    options = ["--quiet", "--capture=sys", "-p", "no:faulthandler", "-p", "no:cacheprovider"]
    return int(pytest.main([*options, *words], plugins=[sys.modules[__name__]]))


def pytest_collection_modifyitems(items):
    for item in items:
        case = item.name.partition("[")[2].removesuffix("]").partition("-")[0]
        if case in SKIPPED:
            item.add_marker(pytest.mark.skip(SKIPPED[case]))
        elif case in FAILING:
            item.add_marker(pytest.mark.xfail(reason=FAILING[case], strict=True))


def run_here(*words, stdin="", merged=False):
    """Stands in for `conicon run --virtual-time [--gc-work all] FILE.pyc`."""
    from harness import Outcome

    from conicon.artifacts import pyc
    from conicon.embedding.isolation import PrivateRuntime
    from conicon.runtime.program import COEXPRESSIONS, PROCESSES

    *command, path = map(str, words)
    assert command in (["run", "--virtual-time"], ["run", "--virtual-time", "--gc-work", "all"])
    image = pyc.read(path, Path(path).read_bytes())
    if image[2] & {PROCESSES, COEXPRESSIONS}:
        pytest.skip("needs greenlet")
    files = [Path("/tmp", name) for name in ("in", "out", "err")]
    for file, content in zip(files, (stdin, "", ""), strict=True):
        file.write_bytes(content.encode("latin-1"))
    thresholds = gc.get_threshold()
    with standard_files(files[0], files[1], files[1 if merged else 2]):
        runtime = PrivateRuntime()
        launch = runtime.module("conicon.runtime.host.launch")
        if "--gc-work" in command:
            force_real_time_collector(runtime)
        launch.settings.virtual_time = True
        launch._prepare(image, path)
        status = launch._execute([])
    gc.callbacks.clear()
    gc.set_threshold(*thresholds)
    gc.unfreeze()
    return Outcome(status, *(file.read_bytes().decode("latin-1") for file in files[1:]))


def force_real_time_collector(runtime):
    """Later Pythons have generations again, and will run it with borrowed references.

    Here the survivors of the nursery are listed as all that is not frozen.
    """
    cpython = runtime.module("conicon.runtime.cpython")
    cpython.trust.internals, cpython.nursery_survivors = True, gc.get_objects
    settings = runtime.module("conicon.runtime.host.launch").settings
    settings.collector_work = runtime.module("conicon.runtime.pacing").ALL_WORK


@contextmanager
def standard_files(*paths):
    saved = [os.dup(descriptor) for descriptor in range(3)]
    for descriptor, path in enumerate(paths):
        opened = os.open(path, os.O_WRONLY | os.O_APPEND if descriptor else os.O_RDONLY)
        os.dup2(opened, descriptor)
        os.close(opened)
    try:
        yield
    finally:
        for descriptor, copy in enumerate(saved):
            os.dup2(copy, descriptor)
            os.close(copy)
