"""Tools around the compiler: the checker, the prompt, observers and highlighting."""
