"""A program as a process of the operating system: starting, memory and ending."""
