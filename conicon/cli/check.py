"""`conicon check`"""

import gc
import os
import sys

from conicon.artifacts import pyc
from conicon.cli.arguments import COMPILER_OPTIONS, LINK, Command, compiler_options
from conicon.cli.inputs import UnreadableFile, read_main_file
from conicon.cli.rendering import show_error
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.options import Options
from conicon.tools.check import Doubt, Findings, Trap, check

COMMAND = Command(
    "check",
    "FILE...",
    "Reports syntax errors, undefined procedures, unknown fields and unassigned variables.\n"
    "The exit status is 1 if it finds any. It also warns of traps, such as a race that is\n"
    "taken for a timeout, which leave the status as it is.",
    *(option for option in COMPILER_OPTIONS if option.name == "--dialect"),
    LINK,
)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=False)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if not operands:
        raise COMMAND.error("expected a file to check")
    gc.enable()
    sys.set_int_max_str_digits(0)
    options = compiler_options(given)
    shown: dict[object, CompileError] = {}
    for findings in _outermost(dict(_check_file(name, options) for name in operands)):
        if findings.faults and findings.note.text and not findings.note.is_doubt:
            show_error(CompileError(findings.note.text.replace("running", "checked", 1)), "note")
        for fault in findings.faults:
            if shown.setdefault((fault.position, fault.message), fault) is fault:
                show_error(fault, "warning" if isinstance(fault, Doubt) else "error")
    if shown:
        warnings = sum(isinstance(fault, Doubt) for fault in shown.values())
        counts = (len(shown) - warnings, "error"), (warnings, "warning")
        print(", ".join(f"{n} {what}{'s' * (n > 1)}" for n, what in counts if n), file=sys.stderr)
    return int(not all(isinstance(fault, Trap) for fault in shown.values()))


def _check_file(name: str, options: Options) -> tuple[str, Findings]:
    try:
        path, content = read_main_file(name)
    except UnreadableFile as error:
        return name, Findings([CompileError(str(error))])
    if pyc.is_compiled(path, content):
        return path, Findings([CompileError(f"{path} is compiled: check its source instead")])
    return os.path.realpath(path), check(path, content, options)


def _outermost(by_path: dict[str, Findings]) -> list[Findings]:
    """Leave out files that another one links, since they may depend on its declarations."""
    remaining = dict(by_path)
    for path in reversed(by_path):
        if any(path in other.linked for name, other in remaining.items() if name != path):
            del remaining[path]
    return [*remaining.values()]
