import pytest
from harness import needs_icon
from random_programs import PER_FILE, disagreements


@needs_icon
@pytest.mark.parametrize("optimize", [True, False], ids=["optimised", "O0"])
@pytest.mark.parametrize("first", range(0, 60, PER_FILE))
def test_random_programs_agree_with_iconx(first, optimize):
    assert disagreements(range(first, first + PER_FILE), optimize) == []
