"""Running the examples in a page of the docs.

A block whose first line is a comment with a file's name is that file. A `console` block has
commands with their output, a `pycon` block is a doctest, and a `prompt` block is typed in.
"""

import re
import shlex
import sys
from pathlib import Path

from harness import ROOT, conicon, execute


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    found = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    for _, body in found:
        if name := re.match(r"# (\w+\.\w+)\n", body):
            Path(name[1]).write_text(body)
    bodies = [body for kind, body in found if kind == language]
    assert bodies
    return bodies


def run_commands(page):
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, expected = example.partition("\n")
            name, *words = shlex.split(command)
            if name == "conicon":
                outcome = conicon(*words, merged=True)
            else:
                outcome = execute([sys.executable, *words], merged=True)
            assert outcome.out.encode("latin-1").decode() == expected, outcome.out


def run_doctests(page):
    Path("examples.txt").write_text("\n".join(blocks(page, "pycon")))
    outcome = execute([sys.executable, "-m", "doctest", "examples.txt"], merged=True)
    assert (outcome.status, outcome.out) == (0, "")
