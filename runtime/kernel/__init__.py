"""Processes, and the means by which they wait for each other, the clock and devices."""
