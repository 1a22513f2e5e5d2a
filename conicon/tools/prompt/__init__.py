"""Compiling what is typed at the prompt, an entry at a time, into one lasting program."""
