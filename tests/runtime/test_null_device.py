"""Writes to /dev/null are buffered, and those to other devices are not."""

import os

import pytest

from conicon.runtime.streams.files import open_file
from conicon.runtime.streams.output import open_outputs


@pytest.mark.parametrize(("name", "is_held"), [("/dev/null", True), ("/dev/zero", False)])
def test_only_the_null_device_holds_text_back(name, is_held):
    device = open_file(name, "w")
    output, descriptor = device.output, device.descriptor
    device.write("some text")
    assert output.is_empty() != is_held
    del device
    assert output.is_empty() and output not in open_outputs()
    with pytest.raises(OSError, match="Bad file descriptor"):
        os.fstat(descriptor)
