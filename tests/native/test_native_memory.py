"""Native code gives back every reference that it takes."""

import gc
import os
import sys
import time
import weakref
from pathlib import Path

import pytest
from harness import PATIENCE
from native_support import NATIVE_MARKS, strict_compiler  # noqa: F401

import conicon

pytestmark = NATIVE_MARKS

# `hoard` leaves its argument in each kind of place that the library has, and fills its caches.
HOARDER = """
record box(content)
global kept
procedure hoard(x)
   static remembered
   every 1 to 50 do { box([x]); right(1234567, 9) }
   kept := remembered := box(x)
   map("abc", 'ab' ++ 'c', "xyz") ? advance(upto("yz"))
   (repeat {}) ! sleep(1)
   kept.content := create walk([x, x, x])
   return @kept.content & deep(200)
end
procedure walk(items); suspend inner(items); end
procedure inner(items); suspend !items; end
procedure deep(n); return if n = 0 then 0 else 1 + deep(n - 1); end
"""

# One co-expression waits in a global, and another is held only by its own stack.
WAITING = """
global kept
procedure hoard(x)
   @create { itself := [&current, x]; repeat 1 @ &source }
   return @(kept := create every (200 | x) @ &source)
end
"""


class Witness:
    pass


@pytest.fixture
def hoarder():
    Path("hoarder.icn").write_text(HOARDER)
    return lambda: conicon.load("hoarder.icn", native=True)


def use_and_drop(load):
    module, witness = load(), Witness()
    assert [*module.hoard(witness)] == [200]
    watched = weakref.ref(witness), weakref.ref(module.hoard._session)
    del module, witness
    deadline = time.monotonic() + PATIENCE
    while any(each() for each in watched):  # until its ticker has noticed
        assert time.monotonic() < deadline
        gc.collect()
    gc.collect()


@pytest.mark.parametrize("native", [False, True])
def test_waiting_coexpressions_do_not_keep_a_dropped_module(native):
    Path("waiting.icn").write_text(WAITING)
    use_and_drop(lambda: conicon.load("waiting.icn", dialect="icon", native=native))


def test_a_dropped_module_gives_back_its_memory_and_descriptors(hoarder):
    """A runtime is over 10,000 blocks. The extension's three types must stay."""
    use_and_drop(hoarder)
    blocks, descriptors = sys.getallocatedblocks(), len(os.listdir("/dev/fd"))
    for _ in range(3):
        use_and_drop(hoarder)
    assert len(os.listdir("/dev/fd")) <= descriptors
    assert sys.getallocatedblocks() - blocks < 3 * 200
