"""From source text to the outline of a procedure."""
