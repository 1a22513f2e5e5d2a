"""The bridge to Python: its values and streams in a program, and a program inside it."""
