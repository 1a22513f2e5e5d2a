"""The workspace file. docs/ez.md describes its format, which every later release must read."""
