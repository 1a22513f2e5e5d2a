"""What EZ computes with. `None` is the absence of a value; strings are bytes held as Latin-1."""
