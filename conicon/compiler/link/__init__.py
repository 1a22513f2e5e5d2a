"""From a main file to a whole program: its files, their dialects, and what each name means."""
