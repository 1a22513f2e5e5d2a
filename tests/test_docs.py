"""The examples in the docs do what the docs say."""

import re
import sys

import examples
import pytest
from harness import ROOT, execute


@pytest.mark.parametrize("page", ["../README.md", "tutorial.md", "observing.md"])
def test_examples(page):
    examples.run_commands(page)


def test_library_reference_is_current():
    write = "import library_reference as r, sys; sys.stdout.buffer.write(r.page().encode())"
    outcome = execute([sys.executable, "-c", write], cwd=ROOT / "scripts")
    assert outcome.out.encode("latin-1") == (ROOT / "docs" / "library.md").read_bytes()


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_paths_in_the_guides_exist(page):
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", (ROOT / page).read_text())
    bases = ["", "conicon", "conicon/compiler", "conicon/tools", "runtime"]
    assert paths
    assert [p for p in paths if not any((ROOT / base / p).exists() for base in bases)] == []


def test_links_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
    links = [
        (p, link) for p in pages for link in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", p.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
