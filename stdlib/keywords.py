"""Keywords. The compiler itself supplies &null, &fail, &line, &file and the constants."""

from __future__ import annotations

import os
import time

from conicon import __version__
from conicon.runtime.cpython import collection_count
from conicon.runtime.declare import CONICON, ICON, keyword, shows
from conicon.runtime.errors import error_state
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import program
from conicon.runtime.scanning import assigned_position, assigned_subject, scan
from conicon.runtime.streams.device import standard_error, standard_input, standard_output
from conicon.runtime.streams.snapshots import to_stream
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import from_system, to_string, to_word
from conicon.runtime.values.csets import KEYWORD_CSETS
from conicon.runtime.values.seed import random

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CONSTANTS: dict[str, Value] = {
    "null": None,
    "e": 2.718281828459045,
    "phi": 1.618033988749895,
    "pi": 3.141592653589793,
    **KEYWORD_CSETS,
}

# With the name that the preprocessor defines for each.
FEATURES = {
    "UNIX": "_UNIX",
    "ASCII": "_ASCII",
    "co-expressions": "_CO_EXPRESSIONS",
    "environment variables": "",
    "keyboard functions": "_KEYBOARD_FUNCTIONS",
    "large integers": "_LARGE_INTEGERS",
    "pipes": "_PIPES",
    "system function": "_SYSTEM_FUNCTION",
}


@keyword("input")
def input_stream() -> Stream:
    """Standard input."""
    return standard_input


@keyword("output")
def output_stream() -> Stream:
    """Standard output."""
    return standard_output


@keyword("timedout", only=CONICON)
def timed_out() -> Fail | None:
    """Succeeds if this process's last `within` or `expect` ended because time ran out."""
    return None if kernel.current.timed_out else FAIL


@keyword("errout")
def error_stream() -> Stream:
    """Standard error."""
    return standard_error


@shows("{&subject := $x}")
def set_stream(x: Value) -> None:
    scan.stream = to_stream(x)


@keyword("subject", only=CONICON, assign=set_stream)
def stream() -> Stream:
    """The stream being scanned: at first, &input."""
    assert isinstance(scan.stream, Stream)
    return scan.stream


def set_subject(x: Value) -> None:
    scan.subject = assigned_subject(x)
    scan.pos = 1


@keyword("subject", only=ICON, assign=set_subject)
def subject() -> str:
    """The string being scanned."""
    return scan.subject


def set_position(x: Value) -> Fail | None:
    position = assigned_position(x, scan.subject)
    if not isinstance(position, int):
        return FAIL
    scan.pos = position
    return None


@keyword("pos", only=ICON, assign=set_position)
def position() -> int:
    """The position in &subject."""
    return scan.pos


@keyword("main", only=CONICON)
def main_process() -> Process:
    """The process that runs main."""
    return kernel.main


@keyword("current", only=CONICON)
def current_process() -> Process:
    """The running process."""
    kernel.catch_up_fully()  # an arm that has been named must not be used again
    return kernel.current


@shows("{&random := $x}")
def set_seed(x: Value) -> None:
    random.seed = to_word(x)


@keyword("random", assign=set_seed)
def seed() -> int:
    """The seed of `?x`."""
    return random.seed


@shows("{&progname := $x}")
def set_program_name(x: Value) -> None:
    program.name = to_string(x)


@keyword("progname", assign=set_program_name)
def program_name() -> str:
    """The name by which the program was run."""
    return program.name


@shows("{&error := $x}")
def set_error_allowance(x: Value) -> None:
    error_state.allowance = to_word(x)


@keyword("error", assign=set_error_allowance)
def error_allowance() -> int:
    """While it is not zero, a run-time error lowers it and fails instead of ending the program."""
    return error_state.allowance


@keyword("errornumber")
def error_number() -> int | Fail:
    """The number of the last error that became failure."""
    return error_state.last.number if error_state.last else FAIL


@keyword("errortext")
def error_text() -> str | Fail:
    """The text of that error."""
    return error_state.last.text if error_state.last else FAIL


@keyword("errorvalue")
def error_value() -> Value | Fail:
    """Its offending value."""
    return (
        error_state.last.offending[0] if error_state.last and error_state.last.offending else FAIL
    )


@keyword("time", only=CONICON)
def elapsed_time() -> int:
    """Milliseconds since the program began, on the clock of sleep."""
    return kernel.clock.now() // MILLISECOND


@keyword("time", only=ICON)
def processor_time() -> int:
    """Milliseconds of processor time since the program began."""
    return kernel.clock.processor_time() // MILLISECOND


@keyword("clock")
def clock() -> str:
    """The time of day, as 18:30:05."""
    return time.strftime("%H:%M:%S")


@keyword("date")
def date() -> str:
    """The date, as 2030/01/31."""
    return time.strftime("%Y/%m/%d")


@keyword("dateline")
def dateline() -> str:
    """The date and the time in words."""
    now = time.localtime()
    hour, half = now.tm_hour % 12 or 12, "am" if now.tm_hour < 12 else "pm"
    return time.strftime(f"%A, %B {now.tm_mday}, %Y  {hour}:%M {half}", now)


@keyword("host")
def host() -> str:
    """The name of this machine."""
    return from_system(os.uname().nodename)


@keyword("version")
def version() -> str:
    """The version of Icon that is implemented, and of conicon."""
    return f"Icon Version 9.5, conicon {__version__}"


@keyword("features")
def features() -> Iterator[str]:
    """Generates the names of the optional parts of Icon that are present."""
    return iter(FEATURES)


_EARLIER_COLLECTIONS = collection_count()


@keyword("collections")
def collections() -> Iterator[int]:
    """Generates the number of collections: in all, and in each of Icon's three regions."""
    if kernel.collector is not None:
        total = kernel.collector.collections
    else:
        total = collection_count() - _EARLIER_COLLECTIONS
    return iter((total, 0, 0, total))


@keyword("storage")
@keyword("regions")
def storage() -> Iterator[int]:
    """Generates the bytes in use in each of Icon's three regions. All are in the last."""
    from conicon.runtime.host.memory import bytes_in_use

    return iter((0, 0, bytes_in_use()))


@keyword("allocated")
def allocated() -> Iterator[int]:
    """Generates the sum of &storage, and then &storage."""
    regions = list(storage())
    return iter((sum(regions), *regions))
