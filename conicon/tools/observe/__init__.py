"""Watching a program run: `--trace`, `--trace-file` and `--profile`."""
