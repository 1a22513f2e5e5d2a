"""Streams: sequences with a focus that backtracks."""
