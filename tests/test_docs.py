"""The examples in the docs do what the docs say."""

import re
import sys

import examples
import pytest
from harness import ROOT, execute


@pytest.mark.parametrize("page", ["tutorial.md", "observing.md"])
def test_examples(page):
    examples.run_commands(page)


def test_library_reference_is_current():
    write = "import library_reference as r, sys; sys.stdout.buffer.write(r.page().encode())"
    outcome = execute([sys.executable, "-c", write], cwd=ROOT / "scripts")
    assert outcome.out.encode("latin-1") == (ROOT / "docs" / "library.md").read_bytes()


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        (p, link) for p in pages for link in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", p.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
